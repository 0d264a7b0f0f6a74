//! Zones: upper bounds on the differences of some integers, as a matrix (Dill, 1989).

/// The number of an integer in a zone. The first is always 0.
pub(super) type Variable = usize;
pub(super) const ZERO: Variable = 0;

/// Above every difference of two variables. Sums of many such bounds still fit.
pub(super) const FAR: i128 = 1 << 80;

/// The variables that a sum may add, and that it may subtract.
const TERMS: usize = 3;

/// A constant with some variables added and some subtracted. Unused places hold [`ZERO`], and come last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Sum {
    plus: [u16; TERMS],
    minus: [u16; TERMS],
    pub(super) constant: i128,
}

impl Sum {
    pub(super) fn constant(constant: i128) -> Self {
        Self { plus: [0; TERMS], minus: [0; TERMS], constant }
    }

    /// `a - b`, for two different variables.
    pub(super) fn difference(a: Variable, b: Variable) -> Self {
        Self { plus: [a as u16, 0, 0], minus: [b as u16, 0, 0], constant: 0 }
    }

    pub(super) fn negated(self) -> Self {
        Self { plus: self.minus, minus: self.plus, constant: -self.constant }
    }

    /// `None` if it has too many terms.
    pub(super) fn less(self, other: Self) -> Option<Self> {
        let (mut plus, mut minus) = ([self.plus, other.minus], [self.minus, other.plus]);
        let (plus, minus) = (plus.as_flattened_mut(), minus.as_flattened_mut());
        for added in plus.iter_mut().filter(|added| **added != 0) {
            if let Some(same) = minus.iter_mut().find(|taken| **taken == *added) {
                (*added, *same) = (0, 0);
            }
        }
        let packed = |terms: &[u16]| {
            let mut packed = [0; TERMS];
            for (place, &term) in terms.iter().filter(|&&term| term != 0).enumerate() {
                *packed.get_mut(place)? = term;
            }
            Some(packed)
        };
        Some(Self { plus: packed(plus)?, minus: packed(minus)?, constant: self.constant - other.constant })
    }

    /// The variables `a` and `b`, if it is `a - b` and a constant.
    pub(super) fn as_difference(self) -> Option<(Variable, Variable)> {
        (self.plus[1] == 0 && self.minus[1] == 0).then(|| (self.plus[0].into(), self.minus[0].into()))
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Zone {
    size: usize,
    /// The length of a row, which leaves room for more variables.
    room: usize,
    /// Row `a` has the bound on `a - b` in column `b`.
    pub(super) bounds: Vec<i128>,
}

impl Zone {
    pub(super) fn new(size: usize, mut bound: impl FnMut(Variable, Variable) -> i128) -> Self {
        let mut bounds = Vec::with_capacity(size * size);
        (0..size).for_each(|a| bounds.extend((0..size).map(|b| if a == b { 0 } else { bound(a, b).clamp(-FAR, FAR) })));
        Self { size, room: size, bounds }
    }

    pub(super) fn size(&self) -> usize {
        self.size
    }

    pub(super) fn bound(&self, a: Variable, b: Variable) -> i128 {
        self.bounds[a * self.room + b]
    }

    /// An upper bound on a sum.
    pub(super) fn most(&self, sum: Sum) -> i128 {
        let paired = |minus: &[usize]| -> i128 {
            minus.iter().zip(sum.plus).map(|(&place, a)| self.bound(a.into(), sum.minus[place].into())).sum()
        };
        let orders = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
        sum.constant
            + match sum.as_difference() {
                Some((a, b)) => self.bound(a, b),
                None if sum.plus[2] == 0 && sum.minus[2] == 0 => paired(&[0, 1]).min(paired(&[1, 0])),
                None => orders.iter().map(|order| paired(order)).fold(i128::MAX, i128::min),
            }
    }

    /// A lower and an upper bound on a sum.
    pub(super) fn ends(&self, sum: Sum) -> [i128; 2] {
        [-self.most(sum.negated()), self.most(sum)]
    }

    /// The same for a sum less a variable.
    pub(super) fn ends_from(&self, sum: Sum, variable: Variable) -> [i128; 2] {
        match sum.as_difference() {
            Some((a, ZERO)) => [sum.constant - self.bound(variable, a), sum.constant + self.bound(a, variable)],
            _ => sum.less(Sum::difference(variable, ZERO)).map_or([-FAR, FAR], |rest| self.ends(rest)),
        }
    }

    /// Keeps the part in which `sum <= most`, as far as a zone can say that. `None` if nothing is left.
    pub(super) fn limit(&mut self, sum: Sum, most: i128) -> Option<()> {
        if self.ends(sum)[0] > most {
            return None;
        }
        let most = most - sum.constant;
        let Some((a, b)) = sum.as_difference().filter(|&(a, b)| most < self.bound(a, b)) else { return Some(()) };
        let onward = self.bounds[b * self.room..][..self.size].to_vec();
        for row in self.bounds.chunks_mut(self.room).take(self.size) {
            let to_b = row[a] + most;
            if to_b < row[b] {
                row.iter_mut().zip(&onward).for_each(|(bound, rest)| *bound = (*bound).min((to_b + rest).max(-FAR)));
            }
        }
        Some(())
    }

    /// Adds a variable, given a lower and an upper bound on its difference from each of the others.
    pub(super) fn add(&mut self, ends: impl Fn(&Self, Variable) -> [i128; 2]) -> Variable {
        let (new, ends): (_, Vec<_>) = (self.size, (0..self.size).map(|other| ends(self, other)).collect());
        if new == self.room {
            let (room, old) = (new + 4 + new / 4, std::mem::take(&mut self.bounds));
            self.bounds = vec![0; room * room];
            self.bounds.chunks_mut(room).zip(old.chunks(new)).for_each(|(row, old)| row[..new].copy_from_slice(old));
            self.room = room;
        }
        for (other, [low, high]) in ends.into_iter().enumerate() {
            self.bounds[new * self.room + other] = high.clamp(-FAR, FAR);
            self.bounds[other * self.room + new] = (-low).clamp(-FAR, FAR);
        }
        self.size += 1;
        new
    }

    /// Tightens each bound by all the others. `None` if they contradict each other.
    pub(super) fn close(&mut self) -> Option<()> {
        for via in 0..self.size {
            let onward = self.bounds[via * self.room..][..self.size].to_vec();
            for (a, row) in self.bounds.chunks_mut(self.room).take(self.size).enumerate().filter(|row| row.1[via] < FAR)
            {
                let first = row[via];
                row.iter_mut().zip(&onward).for_each(|(bound, rest)| *bound = (*bound).min((first + rest).max(-FAR)));
                if row[a] < 0 {
                    return None;
                }
            }
        }
        Some(())
    }
}
