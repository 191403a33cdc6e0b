//! This module lets a template see JSON's `true`, `false` and `null` for what they are.
//!
//! They reach a template as the texts `true`, `false` and an empty one, so that `blocked == 'false'`
//! and `middle | upper` work as they do for CSV. Those texts are marked as safe strings. The tests
//! and filters here replace MiniJinja's own, and recognise that mark.

use std::borrow::Cow;

use minijinja::value::{Rest, ValueOrKwargs};
use minijinja::{Environment, State, Value, filters};

use super::tree::is_missing_object;

/// The name of the filter that turns a marked text into `true`, `false` or `none`.
pub const TYPED: &str = "file20_typed";

/// The name of the filter that makes JSON's `false` false, and leaves any other value alone.
pub const UNLESS_FALSE: &str = "file20_unless_false";

const IS_TRUTHY: &str = "file20_truthy";

pub fn marked(text: &str) -> Value {
    Value::from_safe_string(text.to_owned())
}

fn typed(value: Value) -> Value {
    match value.as_str().filter(|_| value.is_safe()) {
        Some("true") => true.into(),
        Some("false") => false.into(),
        Some("") => ().into(),
        _ if is_missing_object(&value) => ().into(),
        _ => value,
    }
}

fn is_false(value: &Value) -> bool {
    typed(value.clone()) == Value::from(false) && value.as_str().is_some()
}

/// Returns true for `null`, and for a key that the record lacks.
fn is_missing(value: &Value) -> bool {
    value.is_undefined() || (!value.is_none() && typed(value.clone()).is_none())
}

fn is_equal(value: Value, other: Value) -> bool {
    if other.as_str().is_some() { value == other } else { typed(value) == other }
}

pub fn install(environment: &mut Environment) {
    environment.add_filter(TYPED, typed);
    environment
        .add_filter(UNLESS_FALSE, |value: Value| if is_false(&value) { "".into() } else { value });
    environment.add_test(IS_TRUTHY, |value: Value| typed(value).is_true());
    environment.add_test("none", |value: Value| typed(value).is_none());
    environment.add_test("true", |value: Value| minijinja::tests::is_true(&typed(value)));
    environment.add_test("false", |value: Value| minijinja::tests::is_false(&typed(value)));
    environment.add_test("boolean", |value: Value| minijinja::tests::is_boolean(&typed(value)));
    environment.add_test("defined", |value: &Value| !is_missing(value));
    environment.add_test("undefined", is_missing);
    for name in ["eq", "equalto", "=="] {
        environment.add_test(name, is_equal);
    }
    for name in ["ne", "!="] {
        environment.add_test(name, |value: Value, other: Value| !is_equal(value, other));
    }
    for name in ["default", "d"] {
        environment.add_filter(name, |state: &State, value: &Value, arguments: Rest<Value>| {
            filters::default(
                state,
                if is_missing(value) { &Value::UNDEFINED } else { value },
                arguments,
            )
        });
    }
    for (name, filter) in [("select", filters::select as Select), ("reject", filters::reject)] {
        environment.add_filter(
            name,
            move |state: &mut State,
                  list: Value,
                  test: Option<String>,
                  arguments: Rest<ValueOrKwargs>| {
                filter(state, list, or_truthy(test), arguments)
            },
        );
    }
    for (name, filter) in
        [("selectattr", filters::selectattr as SelectByKey), ("rejectattr", filters::rejectattr)]
    {
        environment.add_filter(
            name,
            move |state: &mut State,
                  list: Value,
                  key: String,
                  test: Option<String>,
                  arguments: Rest<ValueOrKwargs>| {
                filter(state, list, key.into(), or_truthy(test), arguments)
            },
        );
    }
}

type Selected = Result<Vec<Value>, minijinja::Error>;
type Select = fn(&mut State, Value, Option<Cow<str>>, Rest<ValueOrKwargs>) -> Selected;
type SelectByKey =
    fn(&mut State, Value, Cow<str>, Option<Cow<str>>, Rest<ValueOrKwargs>) -> Selected;

fn or_truthy(test: Option<String>) -> Option<Cow<'static, str>> {
    Some(test.map_or(IS_TRUTHY.into(), Cow::Owned))
}
