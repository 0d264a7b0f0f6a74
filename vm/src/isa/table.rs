//! The one table of the instruction set. The encoder, verifier, interpreter, disassembler, cost model and
//! reference page all derive from it.
//!
//! A basic row gives the opcode, the name, the mnemonic, the operands, how many values the instruction pops and
//! pushes, and its meaning. `a` and `b` are the popped values, `b` from the top. A fused row gives the basic
//! instructions that it stands for: it has their operands in order, and their effect. A part that jumps skips the
//! parts after it. The basic rows are grouped in families, each of which becomes an enum.
//!
//! The fused rows are the sequences that the examples execute most. Each costs flash on a microcontroller. In a
//! mnemonic, `s` is an operand from a cell and `k` a constant one.

macro_rules! instruction_table {
    ($consumer:ident) => {
        $consumer! {
            Control "An instruction that chooses the next one, or finishes the item." {
                0x00 End end [] 0 0 "Finish the item without an output.";
                0x01 Output output [] 0 0 "Finish the item with the output cells as its output.";
                0x02 Stop stop [Number] 0 0 "Stop the machine in the name of this stage.";
                0x03 Jump jump [Target] 0 0 "Go forward to the target.";
                0x04 JumpIf jump_if [Target] 1 0 "Jump if `a` is not 0.";
                0x05 JumpUnless jump_unless [Target] 1 0 "Jump if `a` is 0.";
                0x06 Switch switch [Cell Number] 0 0 "Of the given number of `jump`s that follow, take the one that the cell indexes, or else the last.";
                0x07 Loop repeat [Cell Number] 0 1 "Start a loop of the given number of rounds: push 0 and store it in the cell.";
                0x08 Next next [Cell Number Target] 1 0 "Add 1 to `a` and store it in the cell. Below the number, keep it and go back to the target.";
            }
            Transfer "An instruction that moves values without computing new ones." {
                0x10 Load load [Cell] 0 1 "The cell.";
                0x11 Push push [Constant] 0 1 "The constant.";
                0x12 Store store [Cell] 1 0 "Store `a` in the cell.";
                0x13 Tee tee [Cell] 1 1 "Store `a` in the cell and keep it.";
                0x14 Select select [] 3 1 "Of three values, the second if the first is not 0, or else the third.";
                0x15 LoadAt load_at [Source] 0 1 "The first cell of the view.";
                0x16 StoreAt store_at [Destination] 1 0 "Store `a` in the first cell of the view.";
                0x17 Copy copy [Length Destination Source] 0 0 "Copy between views, which may overlap.";
                0x18 Fill fill [Length Destination] 1 0 "Store `a` in every cell of the view.";
                0x19 Ring ring [Ring] 1 0 "Store `a` at the ring's head and advance the head.";
                0x1A Mirror mirror [MirroredRing] 1 0 "As `ring`, and store `a` one length further on too, so that the contents are contiguous from the head.";
            }
            Reduction "A way to reduce an array to one float." {
                0x1B Dot dot [Length Source Source] 0 1 "The sum of the products of two float arrays.";
                0x1C Sum sum [Length Source] 0 1 "The sum of a float array.";
                0x1D Least least [Length Source] 0 1 "The least element of a float array.";
                0x1E Greatest greatest [Length Source] 0 1 "The greatest element of a float array.";
            }
            Scalar "An instruction that computes one value from one or two." {
                0x20 IAdd iadd [] 2 1 "`a + b`, wrapping.";
                0x21 ISub isub [] 2 1 "`a - b`, wrapping.";
                0x22 IMul imul [] 2 1 "`a * b`, wrapping.";
                0x23 IDiv idiv [] 2 1 "`a / b` rounded toward 0, wrapping; 0 if `b` is 0.";
                0x24 IRem irem [] 2 1 "`a - a / b * b`.";
                0x25 IMin imin [] 2 1 "The lesser integer.";
                0x26 IMax imax [] 2 1 "The greater integer.";
                0x27 INeg ineg [] 1 1 "`-a`, wrapping.";
                0x28 IAbs iabs [] 1 1 "The magnitude of `a`, wrapping.";
                0x29 And and [] 2 1 "Bitwise and.";
                0x2A Or or [] 2 1 "Bitwise or.";
                0x2B Xor xor [] 2 1 "Bitwise exclusive or.";
                0x2C Shl shl [] 2 1 "`a` shifted left by `b` bits; 0 unless `b` is in 0 to 63.";
                0x2D Shr shr [] 2 1 "`a` shifted right by `b` bits, filling with zeros; 0 unless `b` is in 0 to 63.";
                0x2E Not not [] 1 1 "1 if `a` is 0, or else 0.";
                0x2F ToFloat itof [] 1 1 "The float nearest to the integer `a`.";
                0x30 ILt ilt [] 2 1 "`a < b` for integers.";
                0x31 ILe ile [] 2 1 "`a <= b` for integers.";
                0x32 IGt igt [] 2 1 "`a > b` for integers.";
                0x33 IGe ige [] 2 1 "`a >= b` for integers.";
                0x34 IEq ieq [] 2 1 "`a == b` for integers.";
                0x35 INe ine [] 2 1 "`a != b` for integers.";

                0x40 FAdd fadd [] 2 1 "`a + b`.";
                0x41 FSub fsub [] 2 1 "`a - b`.";
                0x42 FMul fmul [] 2 1 "`a * b`.";
                0x43 FDiv fdiv [] 2 1 "`a / b`.";
                0x44 FMin fmin [] 2 1 "`b` if `b < a`, or else `a`.";
                0x45 FMax fmax [] 2 1 "`b` if `b > a`, or else `a`.";
                0x46 FNeg fneg [] 1 1 "`-a`.";
                0x47 FAbs fabs [] 1 1 "The magnitude of `a`.";
                0x48 Sqrt sqrt [] 1 1 "The square root.";
                0x49 Floor floor [] 1 1 "`a` rounded down.";
                0x4A Ceil ceil [] 1 1 "`a` rounded up.";
                0x4B Round round [] 1 1 "`a` rounded to the nearest whole number, halves away from 0.";
                0x4C ToInt ftoi [] 1 1 "`a` rounded toward 0 as an integer, saturating; 0 for NaN.";
                0x4D Exp exp [] 1 1 "e to the power `a`.";
                0x4E Ln ln [] 1 1 "The natural logarithm.";
                0x4F Sin sin [] 1 1 "The sine.";
                0x50 Cos cos [] 1 1 "The cosine.";
                0x51 Atan atan [] 1 1 "The arc tangent.";
                0x52 Pow pow [] 2 1 "`a` to the power `b`.";
                0x53 Narrow narrow [] 1 1 "The double `a`, rounded to single precision.";
                0x54 Widen widen [] 1 1 "The single `a` as a double.";
                0x58 FLt flt [] 2 1 "`a < b` for floats.";
                0x59 FLe fle [] 2 1 "`a <= b` for floats.";
                0x5A FGt fgt [] 2 1 "`a > b` for floats.";
                0x5B FGe fge [] 2 1 "`a >= b` for floats.";
                0x5C FEq feq [] 2 1 "`a == b` for floats.";
            }
            @fused {
                0x80 Move mov = load store;
                0x81 Move2 mov2 = load store load store;
                0x82 Set set = push store;
                0x83 Set2 set2 = push store push store;
                0x84 MoveJump mov_jump = load store jump;
                0x85 PushJump push_jump = push jump;
                0x86 StoreEnd store_end = store end;
                0x87 StoreOutput store_output = store output;
                0x88 JumpIfS jump_if_s = load jump_if;
                0x89 JumpUnlessS jump_unless_s = load jump_unless;
                0x8A RingSLoadAtStore ring_s_load_at_store = load ring load_at store;
                0x8B RingS ring_s = load ring;
                0x8C MirrorS mirror_s = load mirror;
                0x8D LoadAtStore load_at_store = load_at store;
                0x8E JumpIfAt jump_if_at = load_at jump_if;
                0x8F DotStore dot_store = dot store;
                0x90 SelectKStore select_k_store = push select store;
                0x91 Load2 load2 = load load;

                0xA0 FAddS fadd_s = load fadd;
                0xA1 FSubSS fsub_ss = load load fsub;
                0xA2 FMulSSStore fmul_ss_store = load load fmul store;
                0xA3 FMulK fmul_k = push fmul;
                0xA4 FMulSK fmul_sk = load push fmul;
                0xA5 FMaxSS fmax_ss = load load fmax;
                0xA6 FAbsS fabs_s = load fabs;
                0xA7 FAbsSStore fabs_s_store = load fabs store;
                0xA8 FLtSS flt_ss = load load flt;
                0xA9 FAddSStore fadd_s_store = load fadd store;
                0xAA FSubSMulSKStore fsub_s_mul_sk_store = load load push fmul fsub store;
                0xAB FMulSKSubSKAddSStore fmul_sk_sub_sk_add_s_store = load push fmul load push fmul fsub load fadd store;
                0xAC FMulSKTeeAddS fmul_sk_tee_add_s = load push fmul tee load fadd;
                0xAD FMulSKMaxStoreEnd fmul_sk_max_store_end = load push fmul fmax store end;

                0xB0 IAddSKMaxKStore iadd_sk_max_k_store = load push iadd push imax store;
                0xB1 IAddSSStore iadd_ss_store = load load iadd store;
                0xB2 IAddSK iadd_sk = load push iadd;
                0xB3 ISubSS isub_ss = load load isub;
                0xB4 IAddSSSubSStore iadd_ss_sub_s_store = load load iadd load isub store;
                0xB5 IRemSK irem_sk = load push irem;
                0xB6 AndSS and_ss = load load and;
                0xB7 IAddSKStore iadd_sk_store = load push iadd store;
                0xB8 IAddSKStoreEnd iadd_sk_store_end = load push iadd store end;
                0xB9 IAddSKStoreJump iadd_sk_store_jump = load push iadd store jump;
                0xBA IAddSKStore2End iadd_sk_store2_end = load push iadd store load push iadd store end;
                0xBB ILtSK ilt_sk = load push ilt;

                0xC0 UnlessFLt unless_flt = flt jump_unless;
                0xC1 UnlessFLtSS unless_flt_ss = load load flt jump_unless;
                0xC2 IfFLtSS if_flt_ss = load load flt jump_if;
                0xC3 UnlessFEqSS unless_feq_ss = load load feq jump_unless;
                0xC4 UnlessFGtSK unless_fgt_sk = load push fgt jump_unless;
                0xC5 UnlessAbsLtSK unless_abs_lt_sk = load fabs push flt jump_unless;
                0xC6 IfAbsLtK if_abs_lt_k = tee fabs push flt jump_if;
                0xC7 IfAbsLtSK if_abs_lt_sk = load fabs push flt jump_if;

                0xD0 UnlessIGeK unless_ige_k = push ige jump_unless;
                0xD1 UnlessIEqK unless_ieq_k = push ieq jump_unless;
                0xD2 UnlessILtSK unless_ilt_sk = load push ilt jump_unless;
                0xD3 UnlessIEqSK unless_ieq_sk = load push ieq jump_unless;

                0xE0 UnlessILtSK2 unless_ilt_sk2 = load push ilt jump_unless load push ilt jump_unless;
                0xE1 IfSIfFLtSS if_s_if_flt_ss = load jump_if load load flt jump_if;
                0xE2 IfSElseCount if_s_else_count = load jump_if load push iadd store;
                0xE3 UnlessILtSKMax unless_ilt_sk_max = load push ilt jump_unless load load fmax store;
                0xE4 UnlessIEqSKILtSK2 unless_ieq_sk_ilt_sk2 = load push ieq jump_unless load push ilt jump_unless load push ilt jump_unless;
            }
        }
    };
}

pub(crate) use instruction_table;
