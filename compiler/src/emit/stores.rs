//! An array's new value as stores into its old one, so that updating one element does not copy the rest.

use rustc_hash::{FxHashMap, FxHashSet};

use super::plan::Planner;
use crate::ir::{Head, Term, Terms, Var};
use crate::limits::{deeper, work};

/// How many stores an update may have. Past this, it is made in a copy.
const STORES: usize = 256;

/// If the condition holds, put the value at the offset. All three read the array as it was before the first store.
pub(super) type Store = [Term; 3];

/// The arrays in `value` that have been computed already, and so are taken whole.
pub(super) fn settled_arrays(planner: &impl Planner, value: Term) -> FxHashSet<Term> {
    let terms = planner.terms();
    terms
        .reachable([value], |term| terms[term].sort.len == 1)
        .into_iter()
        .filter(|&term| planner.is_settled(term))
        .collect()
}

/// The stores that turn `var` into `value`.
pub(super) fn stores(terms: &mut Terms, var: Option<Var>, value: Term, settled: &FxHashSet<Term>) -> Vec<Store> {
    Update { terms, var, settled, known: FxHashMap::default() }.stores(value)
}

struct Update<'a> {
    terms: &'a mut Terms,
    var: Option<Var>,
    settled: &'a FxHashSet<Term>,
    known: FxHashMap<Term, Vec<Store>>,
}

impl Update<'_> {
    fn stores(&mut self, value: Term) -> Vec<Store> {
        if let Some(stores) = self.known.get(&value) {
            return stores.clone();
        }
        let stores = deeper(|| self.in_place(value)).filter(|stores| stores.len() <= STORES);
        let stores = stores.unwrap_or_else(|| vec![[Term::TRUE, self.terms.int(0), value]]);
        work::list(3 * stores.len());
        self.known.insert(value, stores.clone());
        stores
    }

    fn in_place(&mut self, value: Term) -> Option<Vec<Store>> {
        let node = self.terms[value].clone();
        match (node.head, &node.args[..]) {
            (Head::Var(var), _) if Some(var) == self.var => Some(Vec::new()),
            _ if node.sort.len == 1 || self.settled.contains(&value) => None,
            (Head::Splice, &[array, offset, part]) => {
                Some([self.stores(array), vec![[Term::TRUE, offset, part]]].concat())
            }
            (Head::Select, &[holds, then, otherwise]) => {
                let (then, otherwise, fails) = (self.stores(then), self.stores(otherwise), self.terms.not(holds));
                let common = then.iter().zip(&otherwise).take_while(|(a, b)| a == b).count();
                let own = then[common..].iter().map(|store| (holds, store));
                let own = own.chain(otherwise[common..].iter().map(|store| (fails, store)));
                let own = own.map(|(case, &[condition, offset, part])| [self.terms.and(case, condition), offset, part]);
                Some(then[..common].iter().copied().chain(own).collect())
            }
            _ => None,
        }
    }
}
