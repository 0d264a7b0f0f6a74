//! The standard library against naive definitions, and its reference page.

mod arguments;
mod arrays;
mod examples;
mod page;
mod support;
mod temporal;
mod timed;
mod windows;
