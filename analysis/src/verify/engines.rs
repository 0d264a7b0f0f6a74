//! Puts a question to each engine in turn, until one settles it.

use qre_machine::Result;
use qre_vm::Cell;

use super::SearchOptions;
use super::exhaustive::{self, Explored};
use super::product::Product;
use super::question::Question;
use super::search::{self, Tried};
use super::witness::{Origin, Witness};
use crate::{Domain, Recordings, invariant, matching, solver};

/// The random signals that a claim meets before the slower engines.
const FIRST_RUNS: u64 = 30;
const FEW_STATES: usize = 20_000;

/// What an engine makes of a product.
pub(crate) enum Outcome {
    Proved(Proof),
    /// A run that seems to fail. It counts only once the VM has failed on it too.
    Candidate(Candidate),
    Open(Gap),
}

/// No run reaches a `Stop(FAILS)`.
#[derive(Clone, Debug)]
pub(crate) struct Proof {
    /// The engine, in a word, for the JSON.
    pub(crate) method: &'static str,
    /// How the proof was got, in whole sentences.
    pub(crate) how: Vec<String>,
    /// What it takes for granted, in whole sentences.
    pub(crate) assumes: Vec<String>,
    /// Whether some run reaches an `End`, an `End` with an output, and a `Stop(STOPPED)`. `None` if the engine cannot tell.
    pub(crate) can_pass: Option<bool>,
    pub(crate) can_trigger: Option<bool>,
    pub(crate) can_stop: Option<bool>,
}

pub(crate) struct Candidate {
    /// A value for each of `Product::params`.
    pub(crate) setting: Vec<Cell>,
    /// For each step, a value for each of `Product::inputs`.
    pub(crate) steps: Vec<Cell>,
    /// Whether no input of fewer items fails.
    pub(crate) is_shortest: bool,
}

/// Why an engine gives no answer.
#[derive(Clone, Debug)]
pub(crate) struct Gap {
    /// A clause that can follow "since".
    pub(crate) reason: String,
    /// What would help, in a whole sentence.
    pub(crate) help: Option<String>,
}

impl From<String> for Gap {
    fn from(reason: String) -> Self {
        Self { reason, help: None }
    }
}

/// What has been found out about a question.
pub(super) struct Inquiry<'a> {
    pub(super) question: &'a Question<'a>,
    pub(super) domain: &'a Domain<'a>,
    pub(super) options: &'a SearchOptions,
    pub(super) explored: Explored,
    pub(super) tried: Tried,
    /// One for each engine that gave no answer. The first is that of the search of every state, if that gave none.
    pub(super) gaps: Vec<Gap>,
    pub(super) proof: Option<Proof>,
    /// Whether the proof leaves out the steps after the end of the input.
    pub(super) skips_end: bool,
    pub(super) witness: Option<Witness>,
    /// Whether the first few random signals put a claim to the test.
    pub(super) is_triggered: bool,
}

impl<'a> Inquiry<'a> {
    pub(super) fn make(
        question: &'a Question<'a>,
        domain: &'a Domain<'a>,
        recordings: Recordings<'_>,
        options: &'a SearchOptions,
    ) -> Result<Self> {
        let (explored, tried, gaps) = Default::default();
        let mut this = Self {
            question,
            domain,
            options,
            explored,
            tried,
            gaps,
            proof: None,
            skips_end: false,
            witness: None,
            is_triggered: false,
        };
        let product = Product::new(question, domain).map_err(|reason| this.gaps.push(reason.into())).ok();
        let product = product.as_ref();
        product.into_iter().for_each(|product| this.try_shortcut(product));

        this.ask(product, |product, this| {
            exhaustive::explore(product, domain, options.max_states, true, &mut this.explored)
        });
        let is_diff = matches!(question, Question::Same(..));
        this.ask(product.filter(|_| is_diff), |product, _| {
            matching::compare(product, || search::histories(question, domain, product))
        });
        // A recording may leave the domain, so it is tried even after a proof.
        if this.witness.is_none() {
            this.witness = this.tried.recordings(question, recordings)?;
        }
        if matches!(question, Question::Claim(..)) {
            this.glance();
        }
        let invariant =
            |product: &Product<'_>, _: &mut Self| invariant::prove(product, question.program().source_map());
        this.ask(product.filter(|_| !is_diff), invariant);
        if this.is_open() {
            this.witness = this.tried.random(question, domain, options);
        }
        // Programs that could not be matched mostly differ, and random signals show that sooner.
        this.ask(product.filter(|_| is_diff), invariant);
        if !is_diff && this.is_open() && this.gaps.pop_if(|gap| gap.reason == invariant::OUT_OF_WORK).is_some() {
            this.ask(product, |product, _| invariant::prove_at_length(product, question.program().source_map()));
        }
        this.ask(product, |product, this| {
            let fails =
                |it: &Candidate| question.fails_on(&it.setting, &product.items(&it.setting, &it.steps)).is_some();
            solver::solve(product, options.solver.as_ref(), this.is_triggered || this.tried.outputs > 0, fails)
        });
        if let Some(product) = product.filter(|product| this.is_open() && product.has_end) {
            this.settle_without_end(product);
        }
        Ok(this)
    }

    /// Visiting the states tells the most, but can take long to give up. So if there are more than a few, an invariant
    /// is looked for first. Unless the question is a claim, that counts only if it leaves no doubt about vacuity.
    fn try_shortcut(&mut self, product: &Product<'_>) {
        if self.options.max_states <= FEW_STATES || self.domain.alphabet().is_err() {
            return;
        }
        let mut explored = Explored::default();
        let outcome = exhaustive::explore(product, self.domain, FEW_STATES, true, &mut explored);
        let Outcome::Open(gap) = outcome else {
            self.explored = explored;
            self.ask(Some(product), |_, _| outcome);
            // A candidate that the VM does not confirm will be found again.
            return self.gaps.clear();
        };
        if let Outcome::Proved(proof) = invariant::prove(product, self.question.program().source_map())
            && (matches!(self.question, Question::Claim(..)) || proof.can_trigger == Some(false))
        {
            (self.proof, self.gaps) = (Some(proof), vec![gap]);
        }
    }

    fn is_open(&self) -> bool {
        self.proof.is_none() && self.witness.is_none()
    }

    /// Asks an engine, unless the question is settled.
    fn ask(&mut self, product: Option<&Product<'_>>, engine: impl FnOnce(&Product<'_>, &mut Self) -> Outcome) {
        let Some(product) = product.filter(|_| self.is_open()) else { return };
        match engine(product, self) {
            Outcome::Proved(proof) => self.proof = Some(proof),
            Outcome::Open(gap) => self.gaps.push(gap),
            Outcome::Candidate(candidate) => {
                self.witness = self.confirm(product, candidate);
                let reason = "an input that seemed to fail does not fail on the VM";
                self.gaps.extend(self.witness.is_none().then(|| reason.to_owned().into()));
            }
        }
    }

    fn confirm(&self, product: &Product<'_>, Candidate { setting, steps, is_shortest }: Candidate) -> Option<Witness> {
        let mut items = product.items(&setting, &steps);
        items.truncate(self.question.fails_on(&setting, &items)? * self.question.width());
        Some(Witness {
            setting,
            items: Some(items),
            origin: if is_shortest { Origin::Shortest } else { Origin::Reasoned },
        })
    }

    /// Most false claims fail on the first few random signals. Those may also show that something puts a claim to the
    /// test, which a proof need not.
    fn glance(&mut self) {
        if self.witness.is_none() && self.proof.as_ref().is_none_or(|proof| proof.can_trigger.is_none()) {
            let runs = Some(self.options.runs.unwrap_or(FIRST_RUNS).min(FIRST_RUNS));
            let mut tried = Tried::default();
            self.witness = tried.random(self.question, self.domain, &SearchOptions { runs, ..self.options.clone() });
            self.is_triggered = tried.outputs > 0;
        }
    }

    /// The steps after the end can multiply the states. A claim is about them too, but other questions have a use for a
    /// proof that says that it leaves them out.
    fn settle_without_end(&mut self, product: &Product<'_>) {
        if !matches!(self.question, Question::Claim(..)) {
            let mut explored = Explored::default();
            if let Outcome::Proved(proof) =
                exhaustive::explore(product, self.domain, self.options.max_states, false, &mut explored)
            {
                (self.proof, self.skips_end, self.explored) = (Some(proof), true, explored);
                self.gaps.clear();
            }
        }
    }
}
