//! Which floats are known to be at most, or below, which others. Neither side of such a fact is NaN.

/// The most floats that an order can hold.
pub(super) const ROOM: usize = u128::BITS as usize;

/// Sets of floats, as a bit for each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Above {
    pub(super) at_least: u128,
    /// A part of `at_least`.
    pub(super) strictly: u128,
}

/// For each float, those that are above it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Order(pub(super) Vec<Above>);

impl Order {
    /// Makes a place for one more float, if there is room.
    pub(super) fn add(&mut self) -> Option<usize> {
        (self.0.len() < ROOM).then(|| {
            self.0.push(Above::default());
            self.0.len() - 1
        })
    }

    /// `Some` if `a <= b` is known, with whether `a < b` is.
    pub(super) fn get(&self, a: usize, b: usize) -> Option<bool> {
        (self.0[a].at_least >> b & 1 == 1).then_some(self.0[a].strictly >> b & 1 == 1)
    }

    /// Notes that `a <= b` or `a < b`, and what follows from that.
    pub(super) fn put(&mut self, a: usize, b: usize, is_strict: bool) {
        let (onward, strictly) = (self.0[b].at_least | 1 << b, self.0[b].strictly);
        for (index, above) in
            self.0.iter_mut().enumerate().filter(|(index, above)| *index == a || above.at_least >> a & 1 == 1)
        {
            let is_strict = is_strict || index != a && above.strictly >> a & 1 == 1;
            above.at_least |= onward;
            above.strictly |= if is_strict { onward } else { strictly };
        }
    }

    /// Keeps what `other` knows too.
    pub(super) fn join(&mut self, other: &Self) {
        for (own, other) in self.0.iter_mut().zip(&other.0) {
            own.at_least &= other.at_least;
            own.strictly &= other.strictly;
        }
    }

    pub(super) fn implies(&self, other: &Self) -> bool {
        let implies =
            |(own, other): (&Above, &Above)| (other.at_least & !own.at_least | other.strictly & !own.strictly) == 0;
        self.0.iter().zip(&other.0).all(implies)
    }
}
