//! The flags that choose an SMT solver.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use qre::Failure;
use qre_analysis::Solver;

#[derive(Args)]
pub(crate) struct SolverArgs {
    /// The SMT solver to ask last: a name on PATH, a path, or `none` [default: z3, cvc5 or bitwuzla, if on PATH]
    #[arg(long, value_name = "PROGRAM", help_heading = "Search")]
    solver: Option<PathBuf>,

    /// How long it may take over one question [default: 10]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Search")]
    solver_time: Option<Duration>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.trim_end_matches('s').parse().ok().filter(|&seconds| seconds > 0.0 && seconds <= 1e6);
    seconds.map(Duration::from_secs_f64).ok_or("expected seconds, above 0 and up to 1000000")
}

impl SolverArgs {
    pub(crate) fn solver(&self) -> Result<Option<Solver>, Failure> {
        let mut solver = match &self.solver {
            None => Solver::find(),
            Some(name) if name.as_os_str() == "none" => None,
            Some(name) => Some(Solver::named(name)?),
        };
        if let Some((solver, limit)) = solver.as_mut().zip(self.solver_time) {
            solver.time_limit = limit;
        }
        Ok(solver)
    }
}
