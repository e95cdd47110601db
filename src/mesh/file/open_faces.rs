//! What becomes of the faces without a neighbour: a name, a periodic partner, or a refusal.

use std::collections::{HashMap, HashSet};

use super::numbering::Numbering;
use super::{Cell, PeriodicLink, Raw};
use crate::error::{Result, show_point};
use crate::mesh::topology::Link;
use crate::mesh::vector::{Point, length, minus, unit};
use crate::mesh::{Label, Mesh};

/// A face without a neighbour, and the boundary cells that lie on it.
pub struct OpenFace {
    pub slot: usize,
    pub corners: Vec<u32>,
    pub cells: Vec<Cell>,
}

/// Names the faces, given each element's `corners`. Returns those that nobody has singled out: they have no name, or
/// only that of a node set which takes in their whole element.
pub fn name_boundaries(
    mesh: &mut Mesh,
    open: &[OpenFace],
    corners: &[u32],
    raw: &Raw,
    numbering: &Numbering,
) -> Vec<usize> {
    let mut anonymous = Vec::new();
    let members = |tags: &[u64]| tags.iter().filter_map(|&tag| numbering.index(tag)).collect::<HashSet<u32>>();
    let mut node_sets: Vec<(&String, HashSet<u32>)> =
        raw.node_sets.iter().map(|(name, tags)| (name, members(tags))).collect();
    node_sets.sort_by_key(|(_, nodes)| nodes.len());
    let mut known: HashMap<Label, u32> = HashMap::new();
    for face in open {
        let groups = || face.cells.iter().map(|cell| &raw.groups[cell.group]);
        let mut label = Label {
            names: groups().flat_map(|group| group.names.clone()).collect(),
            numbers: groups().flat_map(|group| group.numbers.clone()).collect(),
        };
        label.names.sort();
        label.names.dedup();
        if label.names.is_empty() {
            // The smallest set, because the whole domain is often one too.
            let set = node_sets.iter().find(|(_, nodes)| face.corners.iter().all(|corner| nodes.contains(corner)));
            label.names.push(set.map_or("unnamed", |(name, _)| name).to_owned());
            let of_element = &corners[(face.slot / mesh.faces()) << mesh.dimensions..][..1 << mesh.dimensions];
            let is_anonymous = set.is_none_or(|(_, nodes)| of_element.iter().all(|corner| nodes.contains(corner)));
            if is_anonymous && label.numbers.is_empty() {
                anonymous.push(face.slot);
            }
        }
        mesh.links[face.slot] = Link::Boundary(*known.entry(label).or_insert_with_key(|label| {
            mesh.labels.push(label.clone());
            mesh.labels.len() as u32 - 1
        }));
    }
    anonymous
}

/// Each periodic link between boundaries, with the shift from its first entity to its second.
pub fn translations(
    raw: &Raw,
    dimensions: usize,
    point: impl Fn(u64) -> Option<Point>,
) -> Result<Vec<(&PeriodicLink, Point)>> {
    let mut shifts = Vec::new();
    for link in raw.periodic.iter().filter(|link| link.dimension + 1 == dimensions) {
        let offsets: Vec<Point> =
            link.node_pairs.iter().filter_map(|&[a, b]| Some(minus(point(b)?, point(a)?))).collect();
        let (shift, rotates) = match (&link.affine, offsets.first()) {
            (Some(map), _) => {
                let turned = (0..3).any(|row| (0..3).any(|k| (map[4 * row + k] - unit(row)[k]).abs() > 1e-9));
                ([-map[3], -map[7], -map[11]], turned)
            }
            (None, Some(&shift)) => {
                (shift, offsets.iter().any(|&other| length(minus(other, shift)) > 1e-5 * length(shift)))
            }
            (None, None) => continue,
        };
        if rotates {
            let [first, second] = link.entities;
            return Err(link.place.error(format!(
                "the periodic link between entities {first} and {second} is a rotation, and only translations can be \
                 joined, since the velocity would have to turn. Mesh the whole ring, or drop the link and use walls"
            )));
        }
        shifts.push((link, shift));
    }
    Ok(shifts)
}

pub fn join_periodic(
    mesh: &mut Mesh,
    open: &[OpenFace],
    shifts: &[(&PeriodicLink, Point)],
    raw: &Raw,
    numbering: &Numbering,
) -> Result<()> {
    if shifts.is_empty() {
        return Ok(());
    }
    let partners = mesh.index_faces(open.iter().map(|face| face.slot));
    let pairs = raw.periodic.iter().flat_map(|link| &link.node_pairs);
    let copied: HashSet<u32> = pairs.filter_map(|pair| numbering.index(pair[0])).collect();
    for &(link, shift) in shifts {
        for face in open {
            let is_listed = face.cells.iter().any(|cell| cell.entity == link.entities[0]);
            // Without a physical group the faces of the entity are not saved, and only their nodes can tell.
            let may_belong = face.cells.is_empty()
                && (link.node_pairs.is_empty() || face.corners.iter().all(|corner| copied.contains(corner)));
            let is_open = matches!(mesh.links[face.slot], Link::Boundary(_));
            let is_left = is_open && (is_listed || may_belong) && !mesh.join_shifted(face.slot, shift, &partners);
            if is_left && is_listed {
                return Err(link.place.error(format!(
                    "the periodic sides do not match: {} has no partner at the offset {}; mesh it again",
                    mesh.describe(face.slot / mesh.faces()),
                    show_point(&shift[..mesh.dimensions])
                )));
            }
        }
    }
    Ok(())
}

/// An anonymous face with an element behind it is no wall. It is joined to its twin, as along the wake of a C-grid, or
/// else a node hangs there.
pub fn close_slits(mesh: &mut Mesh, mut anonymous: Vec<usize>, order: usize) -> Result<()> {
    let is_open = |mesh: &Mesh, slot: usize| matches!(mesh.links[slot], Link::Boundary(_));
    anonymous.retain(|&slot| is_open(mesh, slot));
    let contacts = mesh.contacts(&anonymous, order);
    let twins = mesh.index_faces(contacts.iter().map(|contact| contact.slot));
    for contact in &contacts {
        if !is_open(mesh, contact.slot) {
            continue;
        }
        if !mesh.join_shifted(contact.slot, [0.0; 3], &twins) {
            return Err(mesh.place.error(format!(
                "hanging nodes at {}: {} touches {} but shares no whole face with it. Make the mesh conforming; \
                 if this is a thin wall, name both of its sides",
                show_point(&mesh.face_centre(contact.slot)[..mesh.dimensions]),
                mesh.describe(contact.slot / mesh.faces()),
                mesh.describe(contact.other)
            )));
        }
        mesh.mended_faces += 1;
    }
    Ok(())
}
