//! A block's buffers on the device; `shaders/common.wgsl` says what each holds.

use rayon::prelude::*;
use wgpu::Buffer;

use super::context::Context;
use super::job::Job;
use super::workgroup::Workgroup;
use crate::backend::halo::Halo;
use crate::backend::{CHUNK_REALS, Values};
use crate::discretization::{Block, Discretization};
use crate::error::Result;
use crate::mesh::vector::minus;

/// Where a block's arrays lie in its buffers, and how long those are.
pub struct Plan {
    /// The places that every dispatch on the block is told.
    pub job: Job,
    /// In `indices`.
    pub sends: usize,
    pub receives: usize,
    pub columns: usize,
    pub halo_offsets: [usize; 3],
    pub gauges: usize,
    /// In `geometry`.
    gauge_weights: usize,
    /// In bytes: `data`, `geometry`, `indices` and `factors`.
    pub sizes: [usize; 4],
}

fn weights_of_gauges<'a>(discretization: &'a Discretization, block: &'a Block) -> impl Iterator<Item = &'a [f64]> {
    block.gauges.iter().map(|&(number, _)| &discretization.gauges.all[number].weights[..])
}

impl Plan {
    pub fn new(discretization: &Discretization, block: &Block, group: &Workgroup) -> Self {
        let (layout, own, slots) = (&discretization.layout, block.elements.len(), block.slots());
        let take = |end: &mut usize, count: usize| std::mem::replace(end, *end + count);
        let (mut data, mut indices, real) =
            (3 * slots * layout.register, block.links.len(), discretization.case.scheme.precision.bytes());
        let job = Job {
            block_first: block.first,
            register_size: slots * layout.register,
            carried: take(&mut data, own * layout.carried),
            low_densities: take(&mut data, slots * layout.low_densities),
            deferred: take(&mut data, slots * layout.deferred),
            tiles: take(&mut data, if group.spills { own * group.slots * group.tile_nodes } else { 0 }),
            drifts: take(&mut data, block.columns.len() / discretization.partition.height * layout.lines),
            boundary: own * layout.geometry,
            ..Job::default()
        };
        let gauge_weights = job.boundary + block.boundary_faces.len() * layout.lines * layout.boundary_point();
        let geometry = gauge_weights + weights_of_gauges(discretization, block).map(<[f64]>::len).sum::<usize>();
        Self {
            job,
            sends: take(&mut indices, 2 * block.sends.len()),
            receives: take(&mut indices, 2 * block.receives.len()),
            columns: take(&mut indices, block.columns.len()),
            halo_offsets: Halo::ALL.map(|halo| take(&mut indices, 2 * layout.dimensions * halo.width(layout))),
            gauges: take(&mut indices, 3 * block.gauges.len()),
            gauge_weights,
            sizes: [data * real, geometry * real, indices * size_of::<u32>(), own * layout.implicit * real],
        }
    }
}

pub struct Buffers {
    pub plan: Plan,
    pub data: Buffer,
    pub geometry: Buffer,
    pub indices: Buffer,
    pub factors: Buffer,
}

impl Buffers {
    pub fn new(context: &mut Context, discretization: &Discretization, block: &Block, plan: Plan) -> Result<Self> {
        let (layout, precision) = (&discretization.layout, discretization.case.scheme.precision);
        let [data, geometry, indices, factors] = plan.sizes.map(|bytes| context.buffer(bytes));
        let buffers = Self { data: data?, geometry: geometry?, indices: indices?, factors: factors?, plan };

        let mut written = 0;
        let mut append = |reals: Vec<f64>| {
            let values = Values::collect(precision, reals);
            written += values.bytes().len();
            context.write(&buffers.geometry, written - values.bytes().len(), values.bytes());
            context.flush()
        };
        for elements in block.elements.chunks(CHUNK_REALS.div_ceil(layout.geometry)) {
            let mut records = vec![0.0; elements.len() * layout.geometry];
            records
                .par_chunks_mut(layout.geometry)
                .zip(elements)
                .for_each(|(record, &element)| discretization.geometry_record(element as usize, record));
            append(records)?;
        }
        let conditions = discretization.conditions()?;
        for faces in block.boundary_faces.chunks(CHUNK_REALS / (layout.lines * layout.boundary_point())) {
            let mut records = Vec::new();
            for point in faces
                .par_iter()
                .map(|&(element, face)| conditions.points(element, face))
                .collect::<Result<Vec<_>>>()?
                .iter()
                .flatten()
            {
                let entry = if discretization.is_unsteady(point.entry) { point.entry + 1 } else { 0 };
                records.push((discretization.case.boundaries[point.entry].kind as usize + 8 * entry) as f64);
                records.extend(discretization.pack(&[point.given]));
                records.extend(&minus(point.position, discretization.origin())[..layout.dimensions]);
            }
            append(records)?;
        }
        append(weights_of_gauges(discretization, block).flatten().copied().collect())?;

        // For each gauge: its number, its element, and where its weights lie.
        let mut gauges = Vec::new();
        let mut weights_at = buffers.plan.gauge_weights;
        for (&(number, element), weights) in block.gauges.iter().zip(weights_of_gauges(discretization, block)) {
            gauges.extend([number, element, weights_at].map(|word| word as u32));
            weights_at += weights.len();
        }
        let offsets = Halo::ALL
            .into_iter()
            .flat_map(|halo| (0..2 * layout.dimensions).flat_map(move |face| halo.offsets(layout, face)));
        let offsets: Vec<u32> = offsets.map(|offset| offset as u32).collect();
        let lists = [
            bytemuck::cast_slice(&block.links),
            block.sends.as_flattened(),
            block.receives.as_flattened(),
            &block.columns,
            &offsets,
            &gauges,
        ];
        context.write(&buffers.indices, 0, bytemuck::cast_slice(&lists.concat()));
        context.flush().map(|()| buffers)
    }
}
