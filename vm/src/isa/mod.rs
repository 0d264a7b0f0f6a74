//! The instruction set: opcodes, operands and their decoding.

mod table;

use crate::Cell;
use crate::reader::Reader;
pub(crate) use table::instruction_table;

/// What an operand means, which also fixes its encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OperandKind {
    /// The address of one cell of memory.
    Cell,
    /// Sixty-four bits.
    Constant,
    /// A plain 32-bit number.
    Number,
    /// An offset in the routine.
    Target,
    /// How many cells the views after it span. Without it they span one.
    Length,
    /// A [`View`] that is read, in memory or in the constant data.
    Source,
    /// A [`View`] that is written, in memory.
    Destination,
    /// A [`View`] whose offset is the head of a ring of `reach + 1` cells.
    Ring,
    /// A ring followed by a second copy of itself.
    MirroredRing,
}

impl OperandKind {
    /// The size of the encoding.
    pub const fn bytes(self) -> usize {
        match self {
            Self::Cell | Self::Number | Self::Target | Self::Length => 4,
            Self::Constant => 8,
            Self::Source | Self::Destination | Self::Ring | Self::MirroredRing => 12,
        }
    }
}

/// The cells from `base` plus the integer in the cell `offset`, which is clamped to `0..=reach` at run time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct View {
    /// The lowest address, with [`DATA_BIT`](crate::format::DATA_BIT) set for constant data.
    pub base: u32,
    /// The greatest offset.
    pub reach: u32,
    /// The address of the cell that holds the offset.
    pub offset: u32,
}

/// A decoded operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    /// A cell's address, a number, a target or a length.
    Word(u32),
    /// A constant.
    Constant(Cell),
    /// A view or a ring.
    View(View),
}

/// One basic instruction's row of the table.
#[derive(Clone, Copy, Debug)]
pub struct Basic {
    /// The instruction.
    pub op: Op,
    /// Its operands, in the order of their encoding.
    pub operands: &'static [OperandKind],
    /// Values taken from the stack.
    pub pops: u8,
    /// Values then put on it.
    pub pushes: u8,
}

/// Lists, one for each opcode, packed end to end: a slice for each would take eight bytes of flash to point at.
struct Lists<T, const N: usize> {
    items: [T; N],
    /// Where each opcode's list starts, and after them where the last ends.
    starts: [u16; 257],
}

impl<T: Copy, const N: usize> Lists<T, N> {
    const fn new(rows: &[(u8, &[T])], filler: T) -> Self {
        let (mut lists, mut opcode) = (Self { items: [filler; N], starts: [0; 257] }, 0);
        while opcode < 256 {
            let (start, mut row) = (lists.starts[opcode] as usize, 0);
            while row < rows.len() && rows[row].0 as usize != opcode {
                row += 1;
            }
            let list = if row < rows.len() { rows[row].1 } else { &[] };
            lists.items.split_at_mut(start).1.split_at_mut(list.len()).0.copy_from_slice(list);
            opcode += 1;
            lists.starts[opcode] = (start + list.len()) as u16;
        }
        lists
    }

    #[inline(always)]
    fn of(&self, opcode: u8) -> &[T] {
        let opcode = usize::from(opcode);
        self.items.get(self.starts[opcode].into()..self.starts[opcode + 1].into()).unwrap_or_default()
    }
}

macro_rules! define_families {
    ($($family:ident $about:literal { $($op:ident $doc:literal)* })* @fused { $($fused:ident)* }) => {
        /// A basic instruction, by its family. A `match` on this and on the family's enum can name every case, so
        /// that it fails to compile when an instruction is added.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Family {
            $(#[doc = $about] $family($family),)*
        }

        $(#[doc = $about]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $family {
            $(#[doc = $doc] $op,)*
        }

        impl $family {
            /// Every member, each at the index that `as usize` gives it.
            pub const ALL: &'static [Self] = &[$(Self::$op),*];
        }

        impl From<$family> for Op {
            #[inline]
            fn from(member: $family) -> Self {
                match member {
                    $($family::$op => Self::$op,)*
                }
            }
        })*

        impl Op {
            /// `None` for a fused instruction.
            #[inline]
            pub const fn family(self) -> Option<Family> {
                match self {
                    $($(Self::$op => Some(Family::$family($family::$op)),)*)*
                    $(Self::$fused)|* => None,
                }
            }
        }
    };
}

macro_rules! define_ops {
    (
        $($family:ident $about:literal {
            $($code:literal $op:ident $name:ident $operands:tt $pops:literal $pushes:literal $doc:literal;)*
        })*
        @fused { $($fused_code:literal $fused:ident $fused_name:ident = $($part:ident)+;)* }
    ) => {
        define_families!($($family $about { $($op $doc)* })* @fused { $($fused)* });
        define_ops! {
            @basic { $($($code $op $name $operands $pops $pushes $doc;)*)* }
            @fused { $($fused_code $fused $fused_name = $($part)+;)* }
        }
    };
    (
        @basic { $($code:literal $op:ident $name:ident [$($operand:ident)*] $pops:literal $pushes:literal $doc:literal;)* }
        @fused { $($fused_code:literal $fused:ident $fused_name:ident = $($part:ident)+;)* }
    ) => {
        /// An opcode.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[repr(u8)]
        pub enum Op {
            $(#[doc = $doc] $op = $code,)*
            $(#[doc = concat!("`", stringify!($($part)+), "` in one instruction.")] $fused = $fused_code,)*
        }

        #[allow(non_upper_case_globals, dead_code)]
        mod by_mnemonic {
            $(pub(super) const $name: super::Op = super::Op::$op;)*
        }

        static PARTS: Lists<Op, { [$(Op::$op,)* $($(by_mnemonic::$part,)+)*].len() }> =
            Lists::new(&[$(($code, &[Op::$op]),)* $(($fused_code, &[$(by_mnemonic::$part),+]),)*], Op::End);
        static OPERANDS: Lists<OperandKind, { [$($(OperandKind::$operand,)*)*].len() }> =
            Lists::new(&[$(($code, &[$(OperandKind::$operand),*]),)*], OperandKind::Cell);

        impl Op {
            /// Every instruction, by opcode.
            pub const ALL: &'static [Self] = &[$(Self::$op,)* $(Self::$fused,)*];

            /// The instruction with this opcode.
            pub const fn from_byte(byte: u8) -> Option<Self> {
                match byte {
                    $($code => Some(Self::$op),)*
                    $($fused_code => Some(Self::$fused),)*
                    _ => None,
                }
            }

            /// The name in a disassembly.
            pub const fn mnemonic(self) -> &'static str {
                match self {
                    $(Self::$op => stringify!($name),)*
                    $(Self::$fused => stringify!($fused_name),)*
                }
            }

            /// What a basic instruction does. A fused one does what its parts do.
            pub const fn meaning(self) -> Option<&'static str> {
                match self {
                    $(Self::$op => Some($doc),)*
                    $(Self::$fused)|* => None,
                }
            }

            /// The pops in the upper half, and the pushes in the lower.
            const fn effect(self) -> u8 {
                match self {
                    $(Self::$op => ($pops << 4) + $pushes,)*
                    // The fused ones. Naming them would make the table that this becomes longer in flash.
                    _ => 0,
                }
            }
        }
    };
}

instruction_table!(define_ops);

impl Op {
    /// The basic instructions that this one stands for: just itself, unless it is fused.
    pub fn parts(self) -> impl DoubleEndedIterator<Item = Basic> + ExactSizeIterator + Clone {
        Self::parts_of(self as u8).iter().map(|&op| op.basic())
    }

    /// Empty if the byte is not an opcode.
    #[inline(always)]
    pub(crate) fn parts_of(opcode: u8) -> &'static [Self] {
        PARTS.of(opcode)
    }

    /// The row of a basic instruction. That of a fused one is empty.
    pub fn basic(self) -> Basic {
        Basic { op: self, operands: OPERANDS.of(self as u8), pops: self.effect() >> 4, pushes: self.effect() & 15 }
    }

    /// The operands of all the parts, in the order of their encoding.
    pub fn operands(self) -> impl Iterator<Item = OperandKind> {
        self.parts().flat_map(|part| part.operands.iter().copied())
    }

    /// The size of the encoding, with the opcode.
    pub fn bytes(self) -> usize {
        1 + self.operands().map(OperandKind::bytes).sum::<usize>()
    }

    /// Whether the next instruction can run after this one without a jump to it.
    pub fn falls_through(self) -> bool {
        self.parts().all(|part| match part.op.control() {
            Some(Control::End | Control::Output | Control::Stop | Control::Jump) => false,
            Some(Control::JumpIf | Control::JumpUnless | Control::Switch | Control::Loop | Control::Next) | None => {
                true
            }
        })
    }

    /// As [`family`](Self::family), whose table of every opcode would take a device's flash.
    pub(crate) fn control(self) -> Option<Control> {
        Control::ALL.iter().copied().find(|&control| Self::from(control) == self)
    }
}

/// An instruction in a routine.
#[derive(Clone, Copy, Debug)]
pub struct Instruction<'a> {
    /// The opcode.
    pub op: Op,
    operands: &'a [u8],
}

impl<'a> Instruction<'a> {
    /// The instruction that `code` starts with, if it is known and whole.
    pub fn decode(code: &'a [u8]) -> Option<Self> {
        let op = Op::from_byte(*code.first()?)?;
        Some(Self { op, operands: code.get(1..op.bytes())? })
    }

    /// The operands with their kinds.
    pub fn operands(&self) -> impl Iterator<Item = (OperandKind, Operand)> + use<'a> {
        let mut reader = Reader(self.operands);
        self.op.operands().map_while(move |kind| {
            let operand = match kind.bytes() {
                4 => Operand::Word(reader.u32()?),
                8 => Operand::Constant(Cell(reader.u64()?)),
                _ => Operand::View(View { base: reader.u32()?, reach: reader.u32()?, offset: reader.u32()? }),
            };
            Some((kind, operand))
        })
    }

    /// The cost model: one step, and one more for each element that the instruction works through.
    pub fn steps(&self) -> u64 {
        self.operands().fold(1, |steps, operand| match operand {
            (OperandKind::Length, Operand::Word(length)) => steps + u64::from(length),
            _ => steps,
        })
    }
}

#[test]
fn only_a_branch_leaves_a_fused_instruction_early() {
    for op in Op::ALL.iter().filter(|op| op.meaning().is_none()) {
        let mut rest = op.parts();
        let last = rest.next_back().unwrap();
        assert!(!matches!(last.op, Op::Switch | Op::Loop | Op::Next), "{op:?}");
        assert!(rest.all(|part| part.op > Op::Next || matches!(part.op, Op::JumpIf | Op::JumpUnless)), "{op:?}");
    }
}

#[test]
fn the_table_is_in_the_order_of_the_opcodes() {
    assert!(Op::ALL.is_sorted());
}
