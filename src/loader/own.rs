//! cfglint's own rules, for a project that names no loader.

use super::row::{Files, Keys, Loader, Merging, Variables};
use super::shared::base::BASE;
use super::shared::{bools, casts, numbers};
use super::values::{Grammar, Remarks, Values};
use crate::parse::Role;
use crate::schema::{Kind, UnknownKeys};
use crate::tree::{Node, Value};

pub const LOADER: Loader = Loader {
    files: Files { role: Role::Data, ..BASE.files },
    variables: Variables { skips_absent_files: false, ..BASE.variables },
    keys: Keys { unknown_at_top: UnknownKeys::Error, unknown_inside: UnknownKeys::Error, ..BASE.keys },
    merging: Merging { keeps_default: true, ..BASE.merging },
    values: Values {
        integers: Grammar {
            read: |text| numbers::plain_number(text).filter(|number| number.as_whole().is_some()),
            help: "",
        },
        numbers: Grammar { read: numbers::plain_number, help: "" },
        cast: Grammar { read: cast, help: "" },
        remarks: Remarks::Doubts,
        ..BASE.values
    },
    ..BASE
};

fn cast(kind: &Kind, node: &Node) -> Option<Value> {
    match kind {
        Kind::String => node.value.to_text().map(Value::String),
        Kind::Bool => (bools::WORDS.read)(&node.value.to_text()?).map(Value::Bool),
        _ => casts::whole(kind, node),
    }
}
