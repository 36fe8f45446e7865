//! The pass that replaces references to variables in config files, for a target with `interpolate: true`.

use crate::diagnostic::OriginKind;
use crate::loader::row::Stack;
use crate::tree::Form;

/// Expands `${NAME}` in a config file's strings.
pub fn in_files(Stack { files, environment, notes, interpolates, .. }: &mut Stack<'_>) {
    if !*interpolates {
        return;
    }
    for layer in files.iter_mut().filter(|layer| layer.origin.kind == OriginKind::File) {
        layer.root = layer.root.with_scalars(&mut |node| {
            let template = node.as_str().filter(|text| text.contains('$') && node.form != Form::Tagged)?;
            Some(notes.expand_lazily(node, template, &mut |name| environment.value_of(name)))
        });
    }
}
