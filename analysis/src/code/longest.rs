//! The dearest path through a step, on which every branch may go either way.

use super::Code;

impl Code<'_> {
    /// The lines of the path whose `weights` add up to most, each with how often it runs.
    pub(crate) fn dearest_path(&self, weights: &[f64]) -> Vec<(usize, f64)> {
        let rest = self.dearest_from(0, weights);
        std::iter::successors(Some(0), |&index| rest[index].1)
            .map(|index| (index, self.lines[index].rounds as f64))
            .collect()
    }

    /// What the dearest path weighs.
    pub(crate) fn dearest(&self, weights: &[f64]) -> f64 {
        self.dearest_from(0, weights)[0].0
    }

    /// The most steps that a path can take in the lines with these indexes, which are in order.
    pub(crate) fn most_steps_in(&self, indexes: &[usize]) -> u64 {
        let Some((&first, &last)) = indexes.first().zip(indexes.last()) else { return 0 };
        let mut weights = vec![0.0; last + 1 - first];
        indexes.iter().for_each(|&index| weights[index - first] = self.steps[index]);
        self.dearest_from(first, &weights).iter().fold(0.0, |most, rest| rest.0.max(most)) as u64
    }

    /// For each of the lines from `first` that has a weight: the most that it and those of them after it can weigh,
    /// and the line that then follows it, counted from `first`.
    fn dearest_from(&self, first: usize, weights: &[f64]) -> Vec<(f64, Option<usize>)> {
        let mut rest = vec![(0.0, None); weights.len()];
        for (index, line) in self.lines[first..first + weights.len()].iter().enumerate().rev() {
            let ahead = line.successors(first + index).filter(|&next| next > first + index).map(|next| next - first);
            let next = ahead.filter(|&next| next < rest.len()).max_by(|&a, &b| f64::total_cmp(&rest[a].0, &rest[b].0));
            rest[index] = (weights[index] * line.rounds as f64 + next.map_or(0.0, |next| rest[next].0), next);
        }
        rest
    }
}
