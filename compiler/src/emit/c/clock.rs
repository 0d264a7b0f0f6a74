//! The functions of emitted C that take one step: for an item, for a timer, and after the end of the input.
//!
//! They follow the VM's `Clock`.

use qre_vm::format::{ITEM_PHASE, WAKE_PHASE};

use super::interface::Interface;
use crate::ir::Timing;

/// What a program's clock adds to the two files.
#[derive(Default)]
pub(super) struct Steps {
    /// For the top of the header.
    pub(super) constants: String,
    /// A further member of the status, with its leading comma.
    pub(super) refusal: String,
    pub(super) declarations: String,
    pub(super) definitions: String,
    /// What else but a stop makes `run` take no items, after `||`.
    pub(super) is_over: String,
}

/// `cells` are the C names of `Transducer::clock`, as members of `v`.
pub(super) fn steps(interface: &Interface<'_>, timing: Option<Timing>, cells: &[String]) -> Steps {
    let Interface { lower, upper, .. } = interface;
    let step = format!("{lower}_status {lower}_step({lower}_state *s, const {lower}_input *in, {lower}_output *out)");
    let finish = format!("{lower}_status {lower}_finish({lower}_state *s, {lower}_output *out)");
    let declarations = format!(
        r#"/* Takes one item. Fills in *out only when it returns {upper}_OUTPUT. */
{step};

/* Says that the input has ended. Call it for as long as it returns {upper}_OUTPUT. */
{finish};
"#
    );
    let (Some(Timing { tick_rate, time, linger }), [phase, latest, timers @ ..]) = (timing, cells) else {
        let definitions = format!(
            r#"{step} {{
    if (s->scalars.stopped) return {upper}_STOPPED;
    const {lower}_status status = advance(s, &s->scalars, in, out);
    if (status == {upper}_OUTPUT) out->sample = s->scalars.now;
    if (status != {upper}_STOPPED) s->scalars.now++;
    return status;
}}

{finish} {{
    (void)out;
    return s->scalars.stopped ? {upper}_STOPPED : {upper}_NONE;
}}
"#
        );
        return Steps { declarations, definitions, ..Steps::default() };
    };

    let stamp = time.map(|(leaf, _)| interface.inputs[leaf].of("in->"));
    let out_of_turn =
        stamp.as_ref().map(|stamp| format!(" || (v->now > 0 && {stamp} < {latest}) || {lower}_due(s) < {stamp}"));
    let (now, last) = stamp.as_deref().map_or(("v->now", "v->now - 1"), |stamp| (stamp, latest));
    let out_of_turn = out_of_turn.unwrap_or_default();
    let mut steps = Steps {
        constants: tick_rate
            .map(|rate| {
                format!(
                    "/* The ticks in a second. A time or a duration counts them. */\n#define {upper}_TICKS {rate:?}\n\n"
                )
            })
            .unwrap_or_default(),
        refusal: format!(
            ",\n    /* The item was not taken: the input has ended, or the item's time is out of turn. */\n    {upper}_REFUSED"
        ),
        declarations,
        is_over: format!(" || {} > {ITEM_PHASE}", phase.replace("v->", "s->scalars.")),
        definitions: format!(
            r#"static const {lower}_input no_item;

/* One step at the time `at`. The phase is {ITEM_PHASE} for an item and {WAKE_PHASE} for a timer, and counts up after the end. */
static {lower}_status take({lower}_state *s, int64_t phase, int64_t at, const {lower}_input *in, {lower}_output *out) {{
    {lower}_scalars *v = &s->scalars;
    const int64_t count = v->now;
    {phase} = phase;
    {latest} = at;
    v->now = phase > {ITEM_PHASE} ? (int64_t)((uint64_t)at + (uint64_t)phase) : at;
    const {lower}_status status = advance(s, v, in, out);
    v->now = count + (phase == {ITEM_PHASE} && status != {upper}_STOPPED);
    if (status == {upper}_OUTPUT) out->sample = count - (phase != {ITEM_PHASE});
    return status;
}}

{step} {{
    const {lower}_scalars *v = &s->scalars;
    if (v->stopped) return {upper}_STOPPED;
    if ({phase} > {ITEM_PHASE}{out_of_turn}) return {upper}_REFUSED;
    return take(s, {ITEM_PHASE}, {now}, in, out);
}}

{finish} {{
    const {lower}_scalars *v = &s->scalars;
    {lower}_status status = v->stopped ? {upper}_STOPPED : {upper}_NONE;
    for (int64_t done = {phase} > {ITEM_PHASE} ? {phase} : {ITEM_PHASE}; status == {upper}_NONE && v->now > 0 && done < {linger}; done++) {{
        status = take(s, done + 1, {last}, &no_item, out);
    }}
    return status;
}}
"#
        ),
    };
    if stamp.is_some() {
        let (due, wake) = (
            format!("int64_t {lower}_due(const {lower}_state *s)"),
            format!("{lower}_status {lower}_wake({lower}_state *s, {lower}_output *out)"),
        );
        let earliest: String = timers
            .iter()
            .map(|timer| format!("    if ({latest} < {timer} && {timer} < due) due = {timer};\n"))
            .collect();
        steps.declarations += &format!(
            r#"
/* The time at which the program has something to do even if no item comes, or else INT64_MAX. */
{due};

/* Takes the step that is due. Call it for as long as that time is before the next item's, or before the present. */
{wake};
"#
        );
        steps.definitions += &format!(
            r#"
{due} {{
    const {lower}_scalars *v = &s->scalars;
    int64_t due = INT64_MAX;
    if (v->stopped || {phase} > {ITEM_PHASE}) return due;
{earliest}    return due;
}}

{wake} {{
    const int64_t due = {lower}_due(s);
    if (s->scalars.stopped) return {upper}_STOPPED;
    return due == INT64_MAX ? {upper}_NONE : take(s, {WAKE_PHASE}, due, &no_item, out);
}}
"#
        );
    }
    steps
}
