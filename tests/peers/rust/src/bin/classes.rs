//! Loads one of the generated structs of `test_classes.py`, which the variable `MODULE` names, and prints it as JSON.
#![allow(unused)]

include!(env!("GENERATED_MODULES"));

fn main() {
    println!("{}", load(&std::env::var("MODULE").unwrap()).unwrap_or_default());
}
