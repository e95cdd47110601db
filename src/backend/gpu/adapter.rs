//! Finding a GPU.

use wgpu::DeviceType;

use crate::case::Precision;
use crate::error::{Error, Result};

pub const HOW_TO_GET_ONE: &str = if cfg!(target_os = "linux") {
    "For a GPU, install its Vulkan driver (mesa-vulkan-drivers for AMD and Intel, or NVIDIA's own) and check `subflux adapters`"
} else {
    "For a GPU, update its driver and check `subflux adapters`"
};

/// Caps the bytes that subflux may take of a GPU's memory.
const MEMORY_VARIABLE: &str = "SUBFLUX_GPU_MEMORY";

pub struct Adapter {
    pub(super) handle: wgpu::Adapter,
    /// The ranks that use it.
    sharers: usize,
}

/// A card's largest heap, in bytes.
struct Heap {
    size: u64,
    /// What the desktop and other programs leave of it.
    free: u64,
}

/// The best first.
pub fn adapters() -> Vec<Adapter> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let handles = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::PRIMARY));
    let mut all: Vec<Adapter> = handles.into_iter().map(|handle| Adapter { handle, sharers: 1 }).collect();
    all.sort_by_key(Adapter::standing);
    all
}

/// The best adapter that has the precision and whose name has `wanted` in it. Ranks on one machine take turns among
/// equally good ones.
pub fn choose(
    wanted: Option<&str>,
    precision: Precision,
    (local_rank, local_ranks): (usize, usize),
) -> Result<Adapter> {
    let mut all = adapters();
    let names = all.iter().map(|adapter| adapter.name()).collect::<Vec<_>>().join("; ");
    if all.is_empty() {
        return Err(Error::system(format!("no GPU adapter was found. {HOW_TO_GET_ONE}")));
    }
    all.retain(|adapter| adapter.name().to_lowercase().contains(&wanted.unwrap_or_default().to_lowercase()));
    if all.is_empty() {
        return Err(Error::input(format!(
            "no adapter's name contains `{}`; there are: {names}",
            wanted.unwrap_or_default()
        )));
    }
    all.retain(|adapter| precision == Precision::F32 || adapter.has_f64());
    let lacking = || {
        Error::input(format!("no adapter has f64, which takes Vulkan; use f32 or --backend cpu. There are: {names}"))
    };
    let best = all.first().map(Adapter::standing).ok_or_else(lacking)?;
    all.retain(|adapter| adapter.standing() == best);
    let turn = local_rank % all.len();
    let sharers = (turn..local_ranks).step_by(all.len()).count();
    Ok(Adapter { sharers, ..all.swap_remove(turn) })
}

impl Adapter {
    /// Lower is better. One card may appear under two APIs, and Vulkan's compilers and features are the better ones.
    fn standing(&self) -> (usize, bool) {
        let order = [
            DeviceType::DiscreteGpu,
            DeviceType::IntegratedGpu,
            DeviceType::VirtualGpu,
            DeviceType::Other,
            DeviceType::Cpu,
        ];
        (
            order.iter().position(|&kind| kind == self.info().device_type).unwrap_or(0),
            self.info().backend != wgpu::Backend::Vulkan,
        )
    }

    pub fn info(&self) -> wgpu::AdapterInfo {
        self.handle.get_info()
    }

    pub fn limits(&self) -> wgpu::Limits {
        self.handle.limits()
    }

    pub fn name(&self) -> String {
        format!("{}, {}, {}", self.info().name, self.info().backend.to_str(), self.kind())
    }

    pub fn kind(&self) -> &'static str {
        ["discrete", "integrated", "virtual", "other", "software"][self.standing().0]
    }

    pub fn is_software(&self) -> bool {
        self.info().device_type == DeviceType::Cpu
    }

    pub fn is_discrete(&self) -> bool {
        self.info().device_type == DeviceType::DiscreteGpu
    }

    pub fn has_f64(&self) -> bool {
        self.handle.features().contains(wgpu::Features::SHADER_F64)
    }

    pub fn driver(&self) -> String {
        format!("{} {}", self.info().driver, self.info().driver_info).trim().into()
    }

    /// Without the newer compiler, wgpu falls back on FXC, which takes up to 20 s for a kernel.
    pub fn may_compile_slowly(&self) -> bool {
        self.info().backend == wgpu::Backend::Dx12
    }

    /// A card's own memory, where the API tells it. Other adapters share the host's.
    pub fn memory(&self) -> Option<u64> {
        self.heap().filter(|_| self.is_discrete()).map(|heap| heap.size)
    }

    /// What one rank may take of it.
    pub fn free_memory(&self) -> Result<Option<u64>> {
        let read_cap = |text: String| {
            let bytes = text.trim().parse::<f64>().ok().filter(|bytes| *bytes >= 0.0);
            bytes.ok_or_else(|| Error::input(format!("{MEMORY_VARIABLE} must be a number of bytes, such as 4e9")))
        };
        let cap = std::env::var(MEMORY_VARIABLE).ok().map(read_cap).transpose()?.map(|bytes| bytes as u64);
        let free = self.heap().filter(|_| self.is_discrete()).map(|heap| heap.free);
        Ok(free.into_iter().chain(cap).min().map(|bytes| bytes / self.sharers as u64))
    }

    #[cfg(not(any(windows, target_os = "linux")))]
    fn heap(&self) -> Option<Heap> {
        None
    }

    #[cfg(any(windows, target_os = "linux"))]
    fn heap(&self) -> Option<Heap> {
        use ash::vk;
        // SAFETY: the handles are only used for queries, while the guard keeps them alive.
        let adapter = unsafe { self.handle.as_hal::<wgpu::hal::api::Vulkan>()? };
        let instance = adapter.shared_instance();
        let device = adapter.raw_physical_device();
        // SAFETY: the device is one of this instance's.
        let properties = unsafe { instance.raw_instance().get_physical_device_memory_properties(device) };
        let is_local = |(_, heap): &(usize, &vk::MemoryHeap)| heap.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL);
        let heaps = properties.memory_heaps_as_slice().iter().enumerate();
        let (index, heap) = heaps.filter(is_local).max_by_key(|(_, heap)| heap.size)?;

        let mut budget = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
        if instance.instance_api_version() >= vk::API_VERSION_1_1
            && adapter.physical_device_capabilities().supports_extension(ash::ext::memory_budget::NAME)
        {
            let mut query = vk::PhysicalDeviceMemoryProperties2::default().push_next(&mut budget);
            // SAFETY: the instance has this function, and the device the extension.
            unsafe { instance.raw_instance().get_physical_device_memory_properties2(device, &mut query) };
        }
        let free = match budget.heap_budget[index] {
            // The driver does not say, so a tenth is left for the desktop.
            0 => heap.size / 10 * 9,
            allowed => allowed.saturating_sub(budget.heap_usage[index]),
        };
        Some(Heap { size: heap.size, free })
    }
}
