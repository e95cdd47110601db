//! A rank's elements as blocks that each fit a backend's buffers, and the mail that keeps their halos current.
//!
//! A block's arrays hold its own elements, padding, and then *ghosts*: slots for the neighbours in other blocks, of
//! which only the shared faces are ever filled. Kernels cannot tell a ghost from any other neighbour.

use std::collections::HashMap;
use std::ops::Range;

use super::Discretization;
use super::partition::{order_for_blocks, part};
use crate::group::Group;
use crate::mesh::topology::{Link, Turn};

/// Own elements are padded to a multiple of the widest SIMD vector.
pub const PADDING: usize = 16;
/// The most elements, ghosts included, that a packed link can name.
pub const BLOCK_ELEMENTS: usize = 1 << 26;

/// A [`Link`] within a block, packed for the device as `index << 6 | face << 3 | turn`.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct LocalLink(u32);

impl LocalLink {
    /// As the face, this makes the index one into [`Block::boundary_faces`].
    pub const BOUNDARY: usize = 7;

    fn new(index: usize, face: usize, turn: Turn) -> Self {
        Self((index << 6 | face << 3) as u32 | u32::from(turn.0))
    }

    pub fn parts(self) -> (usize, usize, Turn) {
        (self.0 as usize >> 6, self.0 as usize >> 3 & 7, Turn(self.0 as u8 & 7))
    }
}

/// A face's place in a block, as `element << 3 | face`, and its slot in the mail.
pub type Letter = [u32; 2];

#[derive(Default)]
pub struct Block {
    /// The mesh's numbers of the own elements. The first `rim` of them touch another rank.
    pub elements: Vec<u32>,
    pub rim: usize,
    /// How many own elements the blocks before this one have.
    pub first: usize,
    pub ghosts: usize,
    pub links: Vec<LocalLink>,
    /// The mesh's element and the face, for each boundary face.
    pub boundary_faces: Vec<(usize, usize)>,
    pub sends: Vec<Letter>,
    pub receives: Vec<Letter>,
    /// Letters to and from other ranks come first: so many in each list.
    pub remote_letters: usize,
    /// For the implicit solve: the own elements column by column, from the bottom up.
    pub columns: Vec<u32>,
    /// The number of each gauge in the block, with the index of its element.
    pub gauges: Vec<(usize, usize)>,
}

impl Block {
    pub fn padded(&self) -> usize {
        self.elements.len().next_multiple_of(PADDING)
    }

    /// The elements that an array with ghosts has room for.
    pub fn slots(&self) -> usize {
        self.padded() + self.ghosts.next_multiple_of(PADDING)
    }
}

/// Slots come in three runs: to other ranks, from other ranks, and between this rank's blocks.
#[derive(Default)]
pub struct Mail {
    pub slots: usize,
    /// A rank and its slots.
    pub outgoing: Vec<(usize, Range<usize>)>,
    pub incoming: Vec<(usize, Range<usize>)>,
}

impl Mail {
    /// The slots in each of the first two runs.
    pub fn remote(&self) -> usize {
        self.outgoing.last().map_or(0, |(_, slots)| slots.end)
    }

    /// Swaps the first two runs of `bytes` with the other ranks, and runs `meanwhile`. A slot has `width` bytes.
    pub fn exchange(&self, group: &Group, bytes: &mut [u8], width: usize, meanwhile: &mut dyn FnMut()) {
        let (sent, mut rest) = bytes.split_at_mut(self.remote() * width);
        let outgoing = self.outgoing.iter().map(|(rank, slots)| (*rank, &sent[slots.start * width..slots.end * width]));
        let incoming =
            self.incoming.iter().filter_map(|(rank, slots)| Some((*rank, rest.split_off_mut(..slots.len() * width)?)));
        group.exchange(outgoing.collect(), incoming.collect(), meanwhile);
    }
}

pub struct Share {
    pub blocks: Vec<Block>,
    pub mail: Mail,
    /// The block and the index in it of each element of the mesh; [`ELSEWHERE`] for those of other ranks.
    homes: Vec<(u32, u32)>,
}

const ELSEWHERE: (u32, u32) = (u32::MAX, 0);

impl Share {
    pub fn new(discretization: &Discretization, count: usize) -> Self {
        let (mesh, partition) = (&discretization.mesh, &discretization.partition);
        let count = count.min(partition.elements.len() / partition.height);
        let sorted = (count > 1).then(|| order_for_blocks(mesh, &partition.elements, partition.height, count));
        let is_remote = |link: &Link| matches!(*link, Link::Neighbour { element, .. } if partition.rank_of(element as usize) != discretization.group.rank());
        let mut share = Self { blocks: Vec::new(), mail: Mail::default(), homes: vec![ELSEWHERE; mesh.len()] };
        for index in 0..count {
            let units = part(sorted.as_ref().unwrap_or(&partition.elements), partition.height, index, count);
            let (mut elements, mut inner): (Vec<u32>, Vec<u32>) =
                units.iter().partition(|&&element| mesh.links_of(element as usize).iter().any(is_remote));
            let rim = elements.len();
            elements.sort_unstable();
            inner.sort_unstable();
            elements.append(&mut inner);
            (0..).zip(&elements).for_each(|(local, &element)| share.homes[element as usize] = (index as u32, local));
            let in_columns = units.iter().filter(|_| discretization.features.implicit);
            let columns = in_columns.map(|&element| share.homes[element as usize].1).collect();
            share.blocks.push(Block { elements, rim, first: share.len(), columns, ..Block::default() });
        }
        for (number, gauge) in discretization.gauges.all.iter().enumerate() {
            let (block, index) = share.homes[gauge.element];
            share.blocks[block as usize].gauges.push((number, index as usize));
        }
        share.link(discretization);
        share
    }

    /// The number of own elements.
    pub fn len(&self) -> usize {
        self.blocks.last().map_or(0, |block| block.first + block.elements.len())
    }

    /// The mesh's numbers of the own elements, block after block. This is the order of all *local* indices.
    pub fn elements(&self) -> impl Iterator<Item = usize> {
        self.blocks.iter().flat_map(|block| &block.elements).map(|&element| element as usize)
    }

    /// The local index of an element of the mesh, if it is this rank's.
    pub fn local(&self, element: usize) -> Option<usize> {
        let (block, index) = self.homes[element];
        Some(self.blocks.get(block as usize)?.first + index as usize)
    }

    /// The block of a local index, and the index in it.
    pub fn locate(&self, local: usize) -> (usize, usize) {
        let block = self.blocks.partition_point(|block| block.first <= local) - 1;
        (block, local - self.blocks[block].first)
    }

    /// The mesh's number of a local index.
    pub fn element(&self, local: usize) -> usize {
        let (block, index) = self.locate(local);
        self.blocks[block].elements[index] as usize
    }

    fn link(&mut self, discretization: &Discretization) {
        let mesh = &discretization.mesh;
        // Each is: the other rank, the sending face in the mesh, the block, and the face's place in it.
        let (mut outgoing, mut incoming, mut local) = (Vec::new(), Vec::new(), Vec::new());
        for (index, block) in self.blocks.iter_mut().enumerate() {
            let (mut ghosts, padded) = (HashMap::<u32, usize>::new(), block.padded());
            // Face by face, so that the ghosts of consecutive elements are consecutive too.
            for (face, &own) in (0..mesh.faces()).flat_map(|face| block.elements.iter().map(move |own| (face, own))) {
                if let Link::Neighbour { element, .. } = mesh.links_of(own as usize)[face]
                    && self.homes[element as usize].0 as usize != index
                {
                    let next = padded + ghosts.len();
                    ghosts.entry(element).or_insert(next);
                }
            }
            for (own, &element) in block.elements.iter().enumerate() {
                for (face, link) in mesh.links_of(element as usize).iter().enumerate() {
                    let Link::Neighbour { element: other, face: their_face, turn, .. } = *link else {
                        block.links.push(LocalLink::new(block.boundary_faces.len(), LocalLink::BOUNDARY, Turn(0)));
                        block.boundary_faces.push((element as usize, face));
                        continue;
                    };
                    let (home, at) = self.homes[other as usize];
                    let slot = if home as usize == index { at as usize } else { ghosts[&other] };
                    block.links.push(LocalLink::new(slot, their_face.into(), turn));
                    let ghost_face = (slot as u32) << 3 | u32::from(their_face);
                    if home == ELSEWHERE.0 {
                        let rank = discretization.partition.rank_of(other as usize);
                        outgoing.push((rank, (element, face as u8), index, (own << 3 | face) as u32));
                        incoming.push((rank, (other, their_face), index, ghost_face));
                    } else if home as usize != index {
                        local.push((home as usize, at << 3 | u32::from(their_face), index, ghost_face));
                    }
                }
            }
            block.ghosts = ghosts.len();
        }
        // Both ranks sort by the sending face, so they agree on the order without a word.
        outgoing.sort_unstable();
        incoming.sort_unstable();
        for (letters, is_outgoing) in [(outgoing, true), (incoming, false)] {
            for run in letters.chunk_by(|a, b| a.0 == b.0) {
                let slots = self.mail.slots..self.mail.slots + run.len();
                for (slot, &(_, _, block, face)) in slots.clone().zip(run) {
                    let block = &mut self.blocks[block];
                    (if is_outgoing { &mut block.sends } else { &mut block.receives }).push([face, slot as u32]);
                }
                self.mail.slots = slots.end;
                (if is_outgoing { &mut self.mail.outgoing } else { &mut self.mail.incoming }).push((run[0].0, slots));
            }
        }
        self.blocks.iter_mut().for_each(|block| block.remote_letters = block.sends.len());
        for (sender, face, receiver, ghost_face) in local {
            self.blocks[sender].sends.push([face, self.mail.slots as u32]);
            self.blocks[receiver].receives.push([ghost_face, self.mail.slots as u32]);
            self.mail.slots += 1;
        }
    }
}
