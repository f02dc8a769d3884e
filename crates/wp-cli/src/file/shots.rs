//! The cases that `source.shots` makes, alone or of each `[[case]]`.

use wp_problem::Problem;
use wp_problem::suite::{Suite, check_names};

use crate::{Error, Result};

type Cases = Vec<(String, Result<Problem>)>;

/// Each shot of a case is named `CASE_SHOT`.
pub(super) fn divide(problem: &Result<Problem>, cases: Cases) -> Result<Cases> {
    if let (Ok(problem), []) = (problem, &cases[..]) {
        return Ok(problem.shots()?.into_iter().map(|(name, shot)| (name, Ok(shot))).collect());
    }
    let mut all = Cases::new();
    for (case, problem) in cases {
        match problem.and_then(|problem| Ok((problem.shots()?, problem))) {
            Ok((shots, _)) if !shots.is_empty() => {
                all.extend(shots.into_iter().map(|(name, it)| (format!("{case}_{name}"), Ok(it))));
            }
            other => all.push((case, other.map(|it| it.1))),
        }
        if all.len() > Suite::MAX_CASES {
            break;
        }
    }
    let names: Vec<&str> = all.iter().map(|case| case.0.as_str()).collect();
    check_names(&names).map_err(|(_, cause)| Error::Usage(format!("with the shots, {cause}")))?;
    Ok(all)
}
