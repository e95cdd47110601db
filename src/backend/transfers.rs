//! What passes between the host and a device.

use std::ops::{Add, Sub};

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

/// All zero for the CPU backend.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub struct Transfers {
    /// In bytes.
    pub to_host: u64,
    pub to_device: u64,
    /// How often the host waited for the device.
    pub waits: u64,
    /// The waits with nothing queued behind them, after which the device stands idle.
    pub stalls: u64,
    /// The time that all waits took, and the handing over of commands.
    #[serde(skip)]
    pub waiting_nanoseconds: u64,
}

impl Transfers {
    fn combined(self, other: Self, combine: fn(u64, u64) -> u64) -> Self {
        Self {
            to_host: combine(self.to_host, other.to_host),
            to_device: combine(self.to_device, other.to_device),
            waits: combine(self.waits, other.waits),
            stalls: combine(self.stalls, other.stalls),
            waiting_nanoseconds: combine(self.waiting_nanoseconds, other.waiting_nanoseconds),
        }
    }
}

impl Add for Transfers {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.combined(other, u64::saturating_add)
    }
}

impl Sub for Transfers {
    type Output = Self;

    fn sub(self, earlier: Self) -> Self {
        self.combined(earlier, u64::saturating_sub)
    }
}
