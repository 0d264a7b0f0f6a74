//! What a device spends on each instruction and while it waits.

use std::collections::BTreeMap;
use std::path::Path;

use qre_machine::Result;
use qre_text::quoted;
use qre_vm::isa::Op;

use crate::code::Code;
use crate::document::{Document, Node};
use crate::report::PREFIXES;

const SHIPPED: [(&str, &str); 1] = [("cortex-m4", include_str!("../../devices/cortex-m4.toml"))];
/// The keys of `[cost]` that are not mnemonics.
const TERMS: [&str; 3] = ["item", "dispatch", "default"];

/// A model of a device, which `docs/energy.md` describes.
#[derive(Clone, Debug)]
pub struct Device {
    pub(super) name: String,
    pub(super) float_bits: Option<u32>,
    /// For one of the device's own instructions.
    pub(super) joules: f64,
    pub(super) idle_watts: f64,
    pub(super) battery_joules: Option<f64>,
    /// The device's own instructions for each mnemonic and each of [`TERMS`]: once, and for each element.
    costs: BTreeMap<String, [f64; 2]>,
}

impl Device {
    /// The model in a TOML file, or the one that is shipped under this name, such as `cortex-m4`.
    pub fn open(name: &Path) -> Result<Self> {
        let document = match SHIPPED.iter().find(|shipped| name == Path::new(shipped.0)) {
            Some((name, text)) => Document::new(name, text),
            None if name.is_file() => Document::read(name, "a device model")?,
            None => Document::read(name, "a device model").map_err(|error| {
                error.with_help(format!(
                    "give a TOML file, or {}",
                    SHIPPED.map(|shipped| quoted(shipped.0)).join(" or ")
                ))
            })?,
        };
        document.parse(|root| Self::from(root, &document.name))
    }

    fn from(root: Node<'_>, file: &str) -> Result<Self> {
        let [name, float, energy, idle, battery, cost] =
            root.keys(["name", "float", "energy_per_instruction", "idle_power", "battery", "cost"])?;
        let missing = |line: &str| root.error(format!("a device model needs a line such as `{line}`"));
        let energy = energy.ok_or_else(|| missing("energy_per_instruction = \"0.2 nJ\""))?;
        let idle = idle.ok_or_else(|| missing("idle_power = \"6 uW\""))?;
        let bits = |node: Node<'_>| {
            node.text()?
                .parse()
                .ok()
                .filter(|bits| [32, 64].contains(bits))
                .ok_or_else(|| node.error("expected 32 or 64"))
        };
        Ok(Self {
            name: name.map_or(Ok(file.to_owned()), Node::text)?,
            float_bits: float.map(bits).transpose()?,
            joules: quantity(energy, &[("J", 1.0)], "0.2 nJ")?,
            idle_watts: quantity(idle, &[("W", 1.0)], "6 uW")?,
            battery_joules: battery.map(|node| quantity(node, &[("J", 1.0), ("Wh", 3600.0)], "660 mWh")).transpose()?,
            costs: costs(cost.ok_or_else(|| root.error("a device model needs a table `[cost]`"))?)?,
        })
    }

    /// The terms of the model that each line of `code` is charged, each with its elements.
    pub(super) fn terms(&self, code: &Code<'_>) -> Vec<Vec<(&'static str, Option<usize>)>> {
        let mut is_priced_whole = false;
        let terms = code.lines.iter().enumerate().map(|(index, line)| {
            let mut terms = Vec::from_iter((index == 0).then_some(("item", None)));
            if let Some(op) = line.starts {
                is_priced_whole = op != line.op && self.costs.contains_key(op.mnemonic());
                terms.push(("dispatch", None));
                terms.extend(is_priced_whole.then_some((op.mnemonic(), line.elements)));
            }
            terms.extend((!is_priced_whole).then_some((line.op.mnemonic(), line.elements)));
            terms
        });
        terms.collect()
    }

    /// The device's own instructions for each line of `code`.
    pub(super) fn weights(&self, code: &Code<'_>) -> Vec<f64> {
        let cost = |(term, elements): (&str, Option<usize>)| {
            let default = self.costs.get("default").filter(|_| !TERMS.contains(&term));
            self.costs.get(term).or(default).map_or(0.0, |[once, each]| once + each * elements.unwrap_or(0) as f64)
        };
        self.terms(code).into_iter().map(|terms| terms.into_iter().map(cost).sum()).collect()
    }
}

fn costs(table: Node<'_>) -> Result<BTreeMap<String, [f64; 2]>> {
    let known: Vec<_> = TERMS.into_iter().chain(Op::ALL.iter().map(|op| op.mnemonic())).collect();
    let mut costs = BTreeMap::new();
    for (key, node) in table.entries()? {
        if !known.contains(&key) {
            return Err(node.unknown("instruction", key, &known));
        }
        let cost = if node.is_table() {
            let [once, each] = node.keys(["once", "element"])?.map(|part| part.map_or(Ok(0.0), Node::amount));
            [once?, each?]
        } else {
            [node.amount()?; 2]
        };
        costs.insert(key.to_owned(), cost);
    }
    let mut basic = Op::ALL.iter().filter(|op| op.meaning().is_some()).map(|op| op.mnemonic());
    match basic.find(|&mnemonic| !costs.contains_key(mnemonic) && !costs.contains_key("default")) {
        Some(mnemonic) => Err(table.error(format!("`{mnemonic}` has no cost, and there is no `default`"))),
        None => Ok(costs),
    }
}

/// A number with one of the `units`, which may have a prefix.
fn quantity(node: Node<'_>, units: &[(&str, f64)], example: &str) -> Result<f64> {
    let text = node.text()?;
    let number = text.trim_end_matches(|c: char| c.is_alphabetic() || c == ' ');
    let unit = text[number.len()..].trim().replace(['u', 'μ'], "µ");
    let factor = units.iter().find_map(|(name, size)| {
        PREFIXES.iter().find(|prefix| Some(prefix.0) == unit.strip_suffix(name)).map(|prefix| prefix.1 * size)
    });
    let amount = number.trim().parse::<f64>().ok().filter(|number| (0.0..=1e18).contains(number));
    amount.zip(factor).map(|(amount, factor)| amount * factor).ok_or_else(|| {
        let error =
            node.error(format!("expected an amount with its unit, such as \"{example}\", found {}", quoted(&text)));
        if unit.ends_with("Ah") {
            error.with_help("multiply by the voltage: 220 mAh at 3 V is \"660 mWh\"")
        } else {
            error
        }
    })
}
