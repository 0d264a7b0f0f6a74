//! A program's pipeline and transducers in Graphviz's DOT.
//!
//! Writing to a string cannot fail, so the results of `writeln!` are dropped.

use std::fmt::Write;

use qre_compiler::{Anatomy, Junction, StageAnatomy, Transition};
use qre_text::printable;
use serde_json::{Value, json};

use crate::Answer;

/// The pipeline and, `with_states`, each stage's transducer. The answer displays as DOT.
pub fn graph(anatomy: &Anatomy, with_states: bool) -> Answer {
    let mut text = String::from("digraph qre {\n    rankdir=LR\n    node [shape=box fontname=monospace fontsize=11]\n");
    text += "    edge [fontname=monospace fontsize=10]\n    fontname=monospace\n    labeljust=l\n";
    // Graphviz stacks clusters from the bottom up.
    for (index, stage) in
        anatomy.stages.iter().enumerate().rev().filter(|stage| with_states && !stage.1.waits.is_empty())
    {
        transducer(&mut text, index, stage);
    }
    pipeline(&mut text, anatomy);
    let junction =
        |junction: &Junction| json!({ "label": junction.label, "stage": junction.stage, "inputs": junction.inputs });
    let transition = |Transition { from, to, guard, updates, output, .. }: &Transition| json!({ "from": from, "to": to, "guard": guard, "updates": updates, "output": output });
    let stage = |stage: &StageAnatomy| {
        json!({
            "name": stage.name,
            "place": stage.place,
            "flags": stage.flags,
            "states": with_states.then_some(&stage.waits),
            "transitions": with_states.then(|| Value::from_iter(stage.transitions.iter().map(transition))),
        })
    };
    let (pipeline, stages) = (anatomy.pipeline.iter().map(junction), anatomy.stages.iter().map(stage));
    Answer {
        text: text + "}\n",
        json: json!({ "pipeline": Value::from_iter(pipeline), "stages": Value::from_iter(stages) }),
    }
}

/// Lines as one label, in which nothing is markup.
fn label<'a>(lines: impl IntoIterator<Item = &'a str>) -> String {
    let escape = |line: &str| printable(line).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;") + "\\l";
    format!("label=\"{}\"", String::from_iter(lines.into_iter().map(escape)))
}

fn pipeline(text: &mut String, anatomy: &Anatomy) {
    *text += "    subgraph cluster_pipeline {\n        label=\"pipeline\"\n";
    for (index, Junction { label: name, stage, inputs, .. }) in anatomy.pipeline.iter().enumerate() {
        let _ = match stage {
            Some(stage) => {
                let title = format!("{stage}: {name}");
                writeln!(text, "        p{index} [{}]", label([&*title, &anatomy.stages[*stage].place]))
            }
            None => writeln!(text, "        p{index} [shape=plaintext {}]", label([&**name])),
        };
        inputs.iter().for_each(|input| _ = writeln!(text, "        p{input} -> p{index}"));
    }
    *text += "    }\n";
}

fn transducer(text: &mut String, index: usize, stage: &StageAnatomy) {
    let title = format!("{index}: {}", stage.name);
    let remark = stage.flags.map(|flags| match stage.waits.len() {
        shown if shown < flags => format!("a flag for each of {flags} positions, of which {shown} are shown"),
        _ => "a flag for each position: several can be active at once".to_owned(),
    });
    let _ = writeln!(
        text,
        "    subgraph cluster_{index} {{\n        {}",
        label([&*title, &stage.place].into_iter().chain(remark.as_deref()))
    );
    let _ = writeln!(text, "        s{index}_start [shape=point]");
    if stage.transitions.iter().any(|transition| transition.to.is_none()) {
        let (shape, name) = if stage.flags.is_some() { ("plaintext", "end") } else { ("octagon", "stop") };
        let _ = writeln!(text, "        s{index}_stop [shape={shape} label={name}]");
    }
    for (state, waits) in stage.waits.iter().enumerate() {
        let _ = writeln!(text, "        s{index}_{state} [style=rounded {}]", label(waits.iter().map(String::as_str)));
    }
    for Transition { from, to, guard, updates, output, .. } in &stage.transitions {
        let name = |state: &Option<usize>, or: &str| state.map_or(or.to_owned(), |state| state.to_string());
        let mut lines = Vec::from_iter(
            guard.iter().enumerate().map(|(index, part)| format!("{} {part}", if index == 0 { "if" } else { "and" })),
        );
        lines.extend(updates.iter().cloned().chain(output.iter().map(|output| format!("emit {output}"))));
        let (from, to, style) =
            (name(from, "start"), name(to, "stop"), if output.is_some() { " penwidth=2" } else { "" });
        let _ = writeln!(
            text,
            "        s{index}_{from} -> s{index}_{to} [{}{style}]",
            label(lines.iter().map(String::as_str))
        );
    }
    *text += "    }\n";
}
