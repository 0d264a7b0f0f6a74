//! One way through a step, from a set of states. A path works out only the nodes that it is asked for, and halts where
//! it needs to know how a test came out. It is then split in two.
//!
//! A moment is held in the zone as its *age*: the clock less the moment. Two ages differ as their moments do, and an age
//! can also be compared with a count of items.

use qre_vm::isa::Scalar;

use super::facts::Facts;
use super::order::{Above, Order};
use super::range::{Kind, Range, rank};
use super::slice::Slice;
use super::state::State;
use super::system::{Id, Node, Register};
use super::zone::{FAR, Sum, Variable, ZERO, Zone};

/// The clock's variable. Those of the other counts follow it.
pub(super) const CLOCK: Variable = 1;

pub(super) enum Halt {
    /// No step takes this path.
    Impossible,
    /// It must be known whether the node is at most this.
    Split(Id, i64),
}

pub(super) type Step<T> = Result<T, Halt>;

fn possible<T>(result: Option<T>) -> Step<T> {
    result.ok_or(Halt::Impossible)
}

/// What a path has made of a node.
#[derive(Clone, Copy)]
enum Worked {
    Not,
    /// The index of its sum.
    Int(u32),
    /// Its place in the order, if there was room.
    Float(Option<u8>),
}

#[derive(Clone)]
pub(super) struct Path<'a> {
    slice: &'a Slice,
    pub(super) facts: Facts,
    pub(super) zone: Zone,
    order: Order,
    worked: Vec<Worked>,
    sums: Vec<Sum>,
    /// The node at each place of the order.
    placed: Vec<Id>,
    /// The nodes that it was split on.
    pub(super) splits: Vec<Id>,
    /// What it has done since this was last taken.
    pub(super) work: u64,
}

/// The value of a variable, or of the moment whose age it is.
fn held(variable: Variable, is_age: bool) -> Sum {
    if is_age { Sum::difference(CLOCK, variable) } else { Sum::difference(variable, ZERO) }
}

impl<'a> Path<'a> {
    /// The start of a step from `state`, or with none the start of what gives the registers their first values.
    pub(super) fn new(slice: &'a Slice, state: Option<(&[i64], &State)>) -> Option<Self> {
        let zone = state.map_or_else(|| Zone::new(2, |_, _| 0), |state| state.1.zone.clone());
        let (order, sums, placed, splits) = Default::default();
        let (worked, work) = (vec![Worked::Not; slice.nodes.len()], (zone.size().pow(3) / 32) as u64);
        let mut path = Self { slice, facts: Facts::new(slice), zone, order, worked, sums, placed, splits, work };
        let Some((key, state)) = state else { return Some(path) };
        path.zone.close()?;
        for (variable, count) in (CLOCK..).zip(&slice.counts) {
            path.keep(count.node, held(variable, slice.is_age(variable)));
            path.impose(count.node).ok()?;
        }
        slice.counts.iter().try_for_each(|count| path.refresh(count.node).ok())?;
        for (register, &value) in slice.keys.iter().zip(key) {
            path.facts.note(slice, register.node, Range::int(value))?;
        }
        for (place, (register, &range)) in slice.floats.iter().zip(&state.floats).enumerate() {
            path.facts.note(slice, register.node, range)?;
            path.worked[register.node] = Worked::Float(Some(place as u8));
            path.placed.push(register.node);
        }
        path.order.clone_from(&state.order);
        path.facts.settle(slice, &mut path.work)?;
        Some(path)
    }

    /// Gives `visit` this path, and then both parts of each that halts for a split. `None` if `work` runs out.
    pub(super) fn explore(self, work: &mut u64, mut visit: impl FnMut(&mut Self) -> Step<()>) -> Option<()> {
        let mut paths = vec![self];
        while let Some(mut path) = paths.pop() {
            let result = path.catch_up().and_then(|()| visit(&mut path));
            let size = 20 + path.worked.len() / 32 + path.zone.bounds.len() / 16;
            *work = work.checked_sub(std::mem::take(&mut path.work) + size as u64)?;
            if let Err(Halt::Split(id, most)) = result {
                path.splits.push(id);
                for (mut path, range) in
                    [(path.clone(), Range::new(i64::MIN, most)), (path, Range::new(most + 1, i64::MAX))]
                {
                    paths.extend(path.facts.force(path.slice, id, range).map(|()| path));
                }
            }
        }
        Some(())
    }

    /// Tells the zone and the order what has been assumed.
    fn catch_up(&mut self) -> Step<()> {
        self.settle()?;
        while let Some(&id) = self.facts.news.last() {
            let count = self.facts.news.len();
            match (self.worked[id], self.slice.nodes[id]) {
                (Worked::Int(_), _) => self.impose(id)?,
                (_, Node::Apply(..))
                    if self.slice.is_open[id]
                        && self.slice.kinds[id] == Kind::Int
                        && self.slice.ranges[id] == Range::BOOL =>
                {
                    _ = self.sum(id)?
                }
                _ => {}
            }
            self.facts.news.remove(count - 1);
        }
        Ok(())
    }

    fn settle(&mut self) -> Step<()> {
        possible(self.facts.settle(self.slice, &mut self.work))
    }

    fn narrow(&mut self, id: Id, range: Range) -> Step<()> {
        if possible(self.facts.note(self.slice, id, range))? { self.settle() } else { Ok(()) }
    }

    /// Keeps the part of the path on which a node is 0.
    pub(super) fn deny(&mut self, id: Id) -> Step<()> {
        possible(self.facts.force(self.slice, id, Range::FALSE))?;
        self.catch_up()?;
        self.sum(id).map(drop)
    }

    fn keep(&mut self, id: Id, sum: Sum) {
        self.worked[id] = Worked::Int(self.sums.len() as u32);
        self.sums.push(sum);
    }

    fn limit(&mut self, sum: Sum, most: i128) -> Step<()> {
        self.work += if self.zone.most(sum) > most { self.zone.bounds.len() as u64 / 32 } else { 1 };
        possible(self.zone.limit(sum, most))
    }

    /// Tells the zone the range of a node.
    fn impose(&mut self, id: Id) -> Step<()> {
        let (sum, [low, high]) = (self.sum(id)?, self.facts.ranges[id].ends());
        self.limit(sum, high)?;
        self.limit(sum.negated(), -low)
    }

    /// The reverse.
    fn refresh(&mut self, id: Id) -> Step<()> {
        let sum = self.sum(id)?;
        let [low, high] = self.zone.ends(sum);
        possible(self.facts.note(self.slice, id, Range::clipped(low, high))).map(drop)
    }

    /// The value of an integer, which the path is split until it knows.
    pub(super) fn exact(&mut self, id: Id) -> Step<i64> {
        self.refresh(id)?;
        self.settle()?;
        let range = self.facts.ranges[id];
        range.single().ok_or(Halt::Split(id, range.low + (range.width() / 2) as i64))
    }

    /// Whether an integer is not 0.
    pub(super) fn truth(&mut self, id: Id) -> Step<bool> {
        self.refresh(id)?;
        self.settle()?;
        let range = self.facts.ranges[id];
        range.truth().ok_or(Halt::Split(id, if range.low < 0 { -1 } else { 0 }))
    }

    /// An integer in terms of the zone's variables. The sum is its very value, and has not wrapped.
    pub(super) fn sum(&mut self, id: Id) -> Step<Sum> {
        if let Worked::Int(index) = self.worked[id] {
            return Ok(self.sums[index as usize]);
        }
        self.work += 2;
        let is_plain = self.facts.ranges[id].is_constant() && !self.facts.is_forced[id];
        let sum = if self.slice.is_open[id] && !is_plain { self.look_into(id)? } else { None };
        if let Some([low, high]) = sum.map(|sum| self.zone.ends(sum)) {
            self.narrow(id, Range::clipped(low, high))?;
        }
        let range = self.facts.ranges[id];
        let sum = match (sum, range.single()) {
            (Some(sum), _) => sum,
            (None, Some(value)) => Sum::constant(value.into()),
            (None, None) if range == Range::BOOL && self.slice.ranges[id] == range => return Err(Halt::Split(id, 0)),
            (None, None) => self.define(id, |_, _| [-FAR, FAR]),
        };
        self.keep(id, sum);
        self.impose(id)?;
        Ok(sum)
    }

    /// The sum that a node's operands give it, if they do. A test is narrowed instead.
    fn look_into(&mut self, id: Id) -> Step<Option<Sum>> {
        use Scalar::*;
        let sum = match self.slice.nodes[id] {
            Node::Choice([on, then, otherwise]) => {
                // A test is not worth a split if both ways are known to give the same.
                let [a, b] = [then, otherwise].map(|arm| self.facts.ranges[arm]);
                if a == b && a.is_constant() {
                    return Ok(None);
                }
                let chosen = if self.truth(on)? { then } else { otherwise };
                return self.sum(chosen).map(Some);
            }
            Node::Apply(INeg, _, [a, _]) => Some(self.sum(a)?.negated()),
            Node::Apply(IAdd, _, [a, b]) => self.sum(a)?.less(self.sum(b)?.negated()),
            Node::Apply(ISub, _, [a, b]) => self.sum(a)?.less(self.sum(b)?),
            Node::Apply(IMul | IDiv | IRem, _, [a, b]) => {
                [a, b].into_iter().try_for_each(|operand| self.refresh(operand))?;
                self.settle()?;
                None
            }
            Node::Apply(op @ (IMin | IMax), _, [a, b]) => return self.extreme(id, op == IMax, a, b).map(Some),
            Node::Apply(op @ (ILt | IEq), _, [a, b]) => return self.compare_ints(id, op, a, b).map(|()| None),
            Node::Apply(op @ (FLt | FLe | FEq), _, [a, b]) => return self.compare_floats(id, op, a, b).map(|()| None),
            Node::Apply(op @ (And | Or | Xor), _, [a, b]) => {
                let decides = |truth: Option<bool>| op != Xor && truth == Some(op == Or);
                let [first, second] = if decides(self.facts.ranges[b].truth()) { [b, a] } else { [a, b] };
                if !decides(Some(self.truth(first)?)) {
                    self.truth(second)?;
                }
                None
            }
            _ => None,
        };
        Ok(sum.filter(|&sum| {
            let [low, high] = self.zone.ends(sum);
            Range::unwrapped(low, high).is_some()
        }))
    }

    /// Gives a node a variable of its own. `ends` bounds the node's value less a sum, as far as it can.
    fn define(&mut self, id: Id, ends: impl Fn(&Zone, Sum) -> [i128; 2]) -> Sum {
        let is_age = self.slice.is_moment[id];
        self.work += 2 * self.zone.size() as u64;
        let variable = self.zone.add(|zone, other| {
            let [low, high] = ends(zone, if is_age && other == CLOCK { Sum::constant(0) } else { held(other, is_age) });
            if is_age { [-high, -low] } else { [low, high] }
        });
        held(variable, is_age)
    }

    fn extreme(&mut self, id: Id, is_greater: bool, a: Id, b: Id) -> Step<Sum> {
        let (a, b) = (self.sum(a)?, self.sum(b)?);
        let apart = |zone: &Zone, a: Sum, b: Sum| a.less(b).map_or([-FAR, FAR], |rest| zone.ends(rest));
        let [low, high] = apart(&self.zone, a, b);
        if low >= 0 || high <= 0 {
            return Ok(if (low >= 0) == is_greater { a } else { b });
        }
        Ok(self.define(id, |zone, other| {
            let (a, b) = (apart(zone, a, other), apart(zone, b, other));
            [0, 1].map(|end| if is_greater { a[end].max(b[end]) } else { a[end].min(b[end]) })
        }))
    }

    fn compare_ints(&mut self, id: Id, op: Scalar, a: Id, b: Id) -> Step<()> {
        let Some(excess) = self.sum(a)?.less(self.sum(b)?) else { return Ok(()) };
        let ([low, high], is_less) = (self.zone.ends(excess), op == Scalar::ILt);
        let (can_fail, can_hold) =
            if is_less { (high >= 0, low < 0) } else { (low != 0 || high != 0, low <= 0 && high >= 0) };
        self.narrow(id, Range::truths(can_fail, can_hold))?;
        let (most, least) = match (is_less, self.facts.ranges[id].truth().ok_or(Halt::Split(id, 0))?) {
            (true, true) => (-1, low),
            (true, false) => (high, 0),
            (false, true) => (0, 0),
            (false, false) => (high - i128::from(high == 0), low + i128::from(low == 0)),
        };
        self.limit(excess, most)?;
        self.limit(excess.negated(), -least)
    }

    /// `Some` if `a <= b` is known, with whether `a < b` is.
    fn at_most(&self, a: (Id, Option<usize>), b: (Id, Option<usize>)) -> Option<bool> {
        let (left, right) = (self.facts.ranges[a.0], self.facts.ranges[b.0]);
        let are_numbers = !left.nan && !right.nan;
        // The zeros, of ranks -1 and 0, are equal.
        let [top, foot] = [left.high, right.low].map(|end| if end == -1 { 0 } else { end });
        let by_range = (are_numbers && top <= foot).then_some(top < foot);
        let by_order =
            a.1.zip(b.1).and_then(|(a, b)| self.order.get(a, b).or((are_numbers && a == b).then_some(false)));
        by_range.max(by_order)
    }

    fn put(&mut self, a: Option<usize>, b: Option<usize>, is_strict: bool) {
        a.zip(b).into_iter().for_each(|(a, b)| self.order.put(a, b, is_strict));
    }

    fn compare_floats(&mut self, id: Id, op: Scalar, a: Id, b: Id) -> Step<()> {
        let (a, b) = ((a, self.place(a)?), (b, self.place(b)?));
        let (up, down) = (self.at_most(a, b), self.at_most(b, a));
        let (must_hold, must_fail) = match op {
            Scalar::FLt => (up == Some(true), down.is_some()),
            Scalar::FLe => (up.is_some(), down == Some(true)),
            _ => (up.is_some() && down.is_some(), up.max(down) == Some(true)),
        };
        self.narrow(id, Range::truths(!must_hold, !must_fail))?;
        if self.facts.ranges[id].truth().ok_or(Halt::Split(id, 0))? {
            self.put(a.1, b.1, op == Scalar::FLt);
            self.put(b.1.filter(|_| op == Scalar::FEq), a.1, false);
            if op == Scalar::FEq && a.0 != b.0 {
                self.share(a.1)?;
            }
        } else if op != Scalar::FEq && !self.facts.ranges[a.0].nan && !self.facts.ranges[b.0].nan {
            self.put(b.1, a.1, op == Scalar::FLe);
        }
        Ok(())
    }

    /// Gives the floats that equal the one at a place its range.
    fn share(&mut self, place: Option<usize>) -> Step<()> {
        let Some(place) = place else { return Ok(()) };
        for other in (0..self.placed.len()).filter(|&other| other != place) {
            if self.order.get(place, other).and(self.order.get(other, place)).is_some() {
                let range = self.facts.ranges[self.placed[place]].with_both_zeros();
                self.narrow(self.placed[other], range)?;
            }
        }
        Ok(())
    }

    /// The place of a float in the order.
    pub(super) fn place(&mut self, id: Id) -> Step<Option<usize>> {
        use Scalar::*;
        if let Worked::Float(place) = self.worked[id] {
            return Ok(place.map(usize::from));
        }
        self.work += 2 + self.placed.len() as u64 / 4;
        let is_plain = self.facts.ranges[id].is_constant() && !self.facts.is_forced[id];
        let place = match if self.slice.is_open[id] && !is_plain { self.slice.nodes[id] } else { Node::Free } {
            Node::Choice([on, ..]) if self.is_idle(on) => self.new_place(id),
            Node::Choice([on, then, otherwise]) => {
                let chosen = if self.truth(on)? { then } else { otherwise };
                self.place(chosen)?
            }
            Node::Apply(Widen, _, [a, _]) => self.place(a)?,
            Node::Apply(op, _, [a, b]) => {
                let operands = [(a, self.place(a)?), (b, self.place(b)?)];
                let own = (id, self.new_place(id));
                self.relate(op, own, operands)?;
                own.1
            }
            _ => self.new_place(id),
        };
        self.worked[id] = Worked::Float(place.map(|place| place as u8));
        Ok(place)
    }

    /// Whether a test is for NaN, and is open either way. Shapes tell that apart wherever it matters.
    fn is_idle(&self, test: Id) -> bool {
        let is_for_nan = matches!(self.slice.nodes[test], Node::Apply(Scalar::FEq, _, [a, b]) if a == b);
        self.slice.has_shapes && is_for_nan && self.facts.ranges[test].truth().is_none()
    }

    fn new_place(&mut self, id: Id) -> Option<usize> {
        self.order.add().inspect(|_| self.placed.push(id))
    }

    /// Notes how the result of an instruction compares with other floats. Rounding is monotone, so it keeps an order.
    fn relate(&mut self, op: Scalar, own: (Id, Option<usize>), [a, b]: [(Id, Option<usize>); 2]) -> Step<()> {
        use Scalar::*;
        let range = |path: &Self, (id, _): (Id, _)| path.facts.ranges[id];
        if op == FSub && [a, b].iter().any(|&x| range(self, x).is_within(Range::FINITE)) {
            for (from, to, sign) in [(a, b, Range::NOT_POSITIVE), (b, a, Range::NOT_NEGATIVE)] {
                self.at_most(from, to).map_or(Ok(()), |_| self.narrow(own.0, sign))?;
            }
        }
        if range(self, own).nan {
            return Ok(());
        }
        let between = |path: &mut Self, other: Option<usize>, is_below: bool, is_strict: bool| {
            if is_below { path.put(other, own.1, is_strict) } else { path.put(own.1, other, is_strict) }
        };
        for (x, y) in [(a, b), (b, a)].into_iter().filter(|&(x, _)| !range(self, x).nan).collect::<Vec<_>>() {
            let (is_positive, y) = (range(self, x).is_within(Range::NOT_NEGATIVE), range(self, y));
            let [grows, shrinks] = match op {
                FMin | FMax => [op == FMax, op == FMin],
                FAdd => [Range::NOT_NEGATIVE, Range::NOT_POSITIVE].map(|sign| y.is_within(sign)),
                FSub if x == a && a != b => [Range::NOT_POSITIVE, Range::NOT_NEGATIVE].map(|sign| y.is_within(sign)),
                FMul if is_positive => [y.low >= rank(1.0), y.high <= rank(1.0)],
                FAbs => [true, is_positive],
                _ => [false; 2],
            };
            [(grows, true), (shrinks, false)]
                .into_iter()
                .filter(|way| way.0)
                .for_each(|way| between(self, x.1, way.1, false));
        }
        if matches!(op, FMin | FMax) {
            for other in (0..self.placed.len()).filter(|&other| Some(other) != own.1) {
                let other = (self.placed[other], Some(other));
                let [first, second] =
                    [a, b].map(|x| if op == FMin { self.at_most(other, x) } else { self.at_most(x, other) });
                first.min(second).into_iter().for_each(|is_strict| between(self, other.1, op == FMin, is_strict));
            }
        }
        Ok(())
    }

    /// The values of the keys and the state that the registers have after this path. `value` picks their nodes.
    pub(super) fn state(&mut self, value: impl Fn(&Register) -> Id) -> Step<(Vec<i64>, State)> {
        let slice = self.slice;
        let key = slice.keys.iter().map(|it| self.exact(value(it))).collect::<Step<_>>()?;
        let floats = slice.floats.iter().map(|it| Ok((value(it), self.place(value(it))?))).collect::<Step<Vec<_>>>()?;
        let sums = slice.counts.iter().map(|it| self.sum(value(it))).collect::<Step<Vec<_>>>()?;
        self.catch_up()?;
        slice.counts.iter().try_for_each(|it| self.impose(value(it)))?;

        // Each new variable is an old one and a constant.
        let mut shifted = vec![(ZERO, 0)];
        for (variable, &sum) in (CLOCK..).zip(&sums) {
            let sum = if slice.is_age(variable) { sums[0].less(sum) } else { Some(sum) };
            shifted.push(match sum.and_then(|sum| Some((sum.as_difference()?, sum.constant))) {
                Some(((old, ZERO), constant)) => (old, constant),
                _ => {
                    self.work += 2 * self.zone.size() as u64;
                    (self.zone.add(|zone, other| sum.map_or([-FAR, FAR], |sum| zone.ends_from(sum, other))), 0)
                }
            });
        }
        let zone =
            Zone::new(shifted.len(), |a, b| self.zone.bound(shifted[a].0, shifted[b].0) + shifted[a].1 - shifted[b].1);
        let above = |&own| {
            let known =
                floats.iter().enumerate().filter_map(|(place, &other)| Some((place, self.at_most(own, other)?)));
            known.fold(Above::default(), |above, (place, is_strict)| Above {
                at_least: above.at_least | 1 << place,
                strictly: above.strictly | u128::from(is_strict) << place,
            })
        };
        let order = Order(floats.iter().map(above).collect());
        self.work += (zone.bounds.len() / 8 + floats.len().pow(2) / 4) as u64;
        Ok((key, State { zone, floats: floats.iter().map(|float| self.facts.ranges[float.0]).collect(), order }))
    }
}

impl Slice {
    pub(super) fn is_age(&self, variable: Variable) -> bool {
        variable > CLOCK && self.is_moment[self.counts[variable - CLOCK].node]
    }
}
