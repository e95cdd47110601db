//! Tests through the public API and the command line. They are one program, so that it is linked only once.

mod adapter;
mod atmosphere;
mod backends;
mod boundaries;
mod cards;
mod common;
mod distances;
mod gauss;
mod input;
mod limiters;
mod meshes;
mod parallel;
mod riemann;
mod runs;
mod scheme;
