//! Every field of every table is declared once, in this module. Parsing, checking, the SQL, the
//! exports and the field reference in the docs are all derived from these declarations.

/// Declares a module that has a constant for each field, and a `TABLE` that lists them.
///
/// Each field is written as `CONSTANT "name" Kind(width) Rule`, followed by `= default` if a new
/// row has a value there.
macro_rules! table {
    (
        $(#[$doc:meta])*
        $module:ident = $table:literal, key [$($key:ident),*];
        $($field:ident $name:literal $kind:ident($width:literal) $rule:ident $(= $default:expr)?;)*
    ) => {
        $(#[$doc])*
        pub mod $module {
            #[allow(unused_imports)]
            use crate::layout::Initial::{Now, Text, Today};
            use crate::layout::{Field, Initial, Kind, Rule, Table};

            #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
            enum Position { $($field),* }

            $(pub const $field: &Field = &Field {
                table: $table,
                index: Position::$field as usize,
                name: $name,
                label: concat!($table, "-", $name),
                kind: Kind::$kind,
                width: $width,
                rule: Rule::$rule,
                initial: [$($default,)? Initial::Blank][0],
            };)*

            pub static TABLE: Table = Table { name: $table, fields: &[$($field),*], key: &[$($key),*] };
        }
    };
}

mod catalog;
mod patron;

pub use catalog::{z00, z07, z07a, z30, z30h};
pub use patron::{claim, correction, matching, protection, z303, z304, z305, z308};
