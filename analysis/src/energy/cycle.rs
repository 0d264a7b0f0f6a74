//! The maximum mean cycle of a weighted graph, by Howard's policy iteration (Cochet-Terrasson et al., 1998).

/// Edges that the iteration may look at. It needs a few passes in practice, but has no useful bound.
const WORK: usize = 400_000_000;

/// For each node, where its edges lead and what they weigh. No weight is negative.
#[derive(Debug, Default)]
pub(super) struct Graph {
    pub(super) edges: Vec<Vec<(u32, f64)>>,
}

impl Graph {
    /// Adds the next node. Of its edges to one place the heaviest is kept.
    pub(super) fn add(&mut self, mut edges: Vec<(u32, f64)>) {
        edges.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
        edges.dedup_by_key(|edge| edge.0);
        // A program that has stopped costs nothing from then on.
        edges.extend(edges.is_empty().then_some((self.edges.len() as u32, 0.0)));
        edges.shrink_to_fit();
        self.edges.push(edges);
    }

    /// `None` if the iteration does not settle in time.
    pub(super) fn maximum_mean(&self) -> Option<f64> {
        let heaviest = |edges: &Vec<(u32, f64)>| edges.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1));
        let mut policy: Vec<_> = self.edges.iter().filter_map(heaviest).collect();
        let slack = 1e-10 * policy.iter().fold(0.0, |most, edge| edge.1.max(most));
        let (mut mean, mut bias) = (vec![0.0; policy.len()], vec![0.0; policy.len()]);
        let size: usize = self.edges.iter().map(|edges| 2 + edges.len()).sum();
        for _ in 0..WORK / size.max(1) {
            evaluate(&policy, &mut mean, &mut bias);
            let mut changed = false;
            for (node, edges) in self.edges.iter().enumerate().rev() {
                for &edge in edges {
                    if mean[edge.0 as usize] > mean[node] + slack {
                        (policy[node], mean[node], changed) = (edge, mean[edge.0 as usize], true);
                    }
                }
            }
            for (node, edges) in self.edges.iter().enumerate().rev().take(if changed { 0 } else { policy.len() }) {
                for &(to, weight) in edges.iter().filter(|edge| mean[edge.0 as usize] >= mean[node] - slack) {
                    let better = weight - mean[node] + bias[to as usize];
                    if better > bias[node] + slack + 1e-13 * better.abs() {
                        (policy[node], bias[node], changed) = ((to, weight), better, true);
                    }
                }
            }
            if !changed {
                return Some(mean.into_iter().fold(0.0, f64::max));
            }
        }
        None
    }
}

/// Gives each node the mean of the cycle that the policy leads it to, and what the way there weighs above that mean.
fn evaluate(policy: &[(u32, f64)], mean: &mut [f64], bias: &mut [f64]) {
    let mut walked = vec![usize::MAX; policy.len()];
    for start in 0..policy.len() {
        let (mut path, mut node) = (Vec::new(), start);
        while walked[node] == usize::MAX {
            walked[node] = start;
            path.push(node);
            node = policy[node].0 as usize;
        }
        if let Some(entry) = path.iter().position(|&earlier| earlier == node) {
            // The least node of the new cycle has no bias, so that a cycle that stays keeps its biases.
            let cycle = &mut path[entry..];
            let least = (0..cycle.len()).min_by_key(|&index| cycle[index]).unwrap_or(0);
            cycle.rotate_left(least);
            mean[cycle[0]] = cycle.iter().map(|&node| policy[node].1).sum::<f64>() / cycle.len() as f64;
            bias[cycle[0]] = 0.0;
            path.remove(entry);
        }
        for node in path.into_iter().rev() {
            let (to, weight) = (policy[node].0 as usize, policy[node].1);
            (mean[node], bias[node]) = (mean[to], weight - mean[to] + bias[to]);
        }
    }
}

#[test]
fn agrees_with_the_heaviest_closed_walks() {
    for seed in 0..2000 {
        let (mut rng, mut graph) = (fastrand::Rng::with_seed(seed), Graph::default());
        let nodes = rng.u32(1..12);
        (0..nodes)
            .for_each(|_| graph.add((0..rng.u32(0..4)).map(|_| (rng.u32(..nodes), rng.u32(..9).into())).collect()));
        let mut expected: f64 = 0.0;
        for start in 0..nodes as usize {
            let mut best = vec![f64::NEG_INFINITY; nodes as usize];
            best[start] = 0.0;
            for length in 1..=nodes {
                let mut next = vec![f64::NEG_INFINITY; nodes as usize];
                for (from, edges) in graph.edges.iter().enumerate() {
                    edges.iter().for_each(|&(to, w)| next[to as usize] = next[to as usize].max(best[from] + w));
                }
                best = next;
                expected = expected.max(best[start] / f64::from(length));
            }
        }
        assert!((graph.maximum_mean().unwrap() - expected).abs() < 1e-9, "seed {seed}");
    }
}
