//! Recognises secrets that no schema declares: by their names, and by their shape inside a longer text.

mod names;
mod parts;

pub use names::{Suspicion, is_credential_name, is_harmless_under, is_measure, suspicion};
pub use parts::{secret_parts, url_secrets};

/// How the placeholders of loaders and secret stores start and end.
const REFERENCES: [(&str, &str); 13] = [
    ("${", "}"),
    ("$(", ")"),
    ("%env(", ")%"),
    ("{{", "}}"),
    ("<%=", "%>"),
    ("ENC(", ")"),
    ("{cipher}", ""),
    ("vault:", ""),
    ("ref+", ""),
    ("op://", ""),
    ("sm://", ""),
    ("arn:aws:secretsmanager:", ""),
    ("arn:aws:ssm:", ""),
];

/// Whether a part of `text` is a credential, going by its shape and the names inside it.
pub fn holds_credential(text: &str) -> bool {
    !secret_parts(text, &is_credential_name).is_empty()
}

/// Whether `text` only says where a secret is kept. A placeholder with a default holds one too.
pub fn is_reference(text: &str) -> bool {
    REFERENCES.iter().any(|&(start, end)| {
        let Some(inside) = text.strip_prefix(start).and_then(|rest| rest.strip_suffix(end)) else { return false };
        start != "${" || !has_literal_default(inside)
    })
}

/// `inside` is the text between `${` and `}`.
fn has_literal_default(inside: &str) -> bool {
    let Some((_, default)) = inside.split_once(':') else { return false };
    let default = default.trim_start_matches('-');
    !default.is_empty() && !default.starts_with('?') && !is_reference(default)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_placeholder_is_a_reference_unless_it_has_a_default() {
        for text in ["${KEY}", "${KEY:?set it}", "${A:-${B}}", "%env(KEY)%", "{{ vault_key }}", "op://shop/db/password"]
        {
            assert!(is_reference(text), "{text}");
        }
        for text in ["${KEY:-hush}", "${KEY:hush}", "hush${KEY}", "$ecret"] {
            assert!(!is_reference(text), "{text}");
        }
    }
}
