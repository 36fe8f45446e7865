//! What the grammars of PHP's two libraries make of one value.

/// A value without its quotes and escapes.
#[derive(Default)]
pub struct Unquoted {
    /// Its references are still as they were written.
    pub text: String,
    /// The same with each `$` doubled that starts no reference.
    pub template: String,
    /// How many bytes it takes in the file.
    pub length: usize,
}

/// Why a library refuses a value.
pub struct Refusal {
    pub message: &'static str,
    pub help: &'static str,
}

impl Refusal {
    pub const UNCLOSED: Self = Self { message: "this quote is never closed", help: "close the quote" };
}

impl Unquoted {
    pub fn push_literal(&mut self, text: &str) {
        self.text.push_str(text);
        for character in text.chars() {
            self.template.push(character);
            if character == '$' {
                self.template.push('$');
            }
        }
    }

    pub fn push_reference(&mut self, written: &str) {
        self.text.push_str(written);
        self.template.push_str(written);
    }

    /// Ends a `$NAME`, so that the text of the next quotes doesn't become a part of that name.
    pub fn end_name(&mut self) {
        self.template.push_str("${}");
    }
}
