//! Joins boundary faces that differ by a translation.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::Mesh;
use super::topology::{Link, Turn, face_node, join};
use super::vector::{Point, length, mean, minus, plus};
use crate::error::{Place, Result, shorten};

/// How far, as a share of the element's shortest edge, two corners may miss each other. Files round coordinates.
const TOLERANCE: f64 = 1e-4;

impl Mesh {
    /// The corners of a face, given as `element * faces + face`, and the element's shortest edge.
    fn face_corners(&self, slot: usize) -> (Vec<Point>, f64) {
        let corners = self.points(slot / self.faces(), &[-1.0, 1.0]);
        let edge = (0..self.dimensions).map(|d| length(minus(corners[1 << d], corners[0]))).fold(f64::MAX, f64::min);
        ((0..corners.len() / 2).map(|point| corners[face_node(2, slot % self.faces(), point)]).collect(), edge)
    }

    pub(super) fn face_centre(&self, slot: usize) -> Point {
        mean(&self.face_corners(slot).0)
    }

    /// An index of faces by position, for [`Self::join_shifted`].
    pub(super) fn index_faces(&self, slots: impl Iterator<Item = usize>) -> RTree<GeomWithData<Point, usize>> {
        RTree::bulk_load(slots.map(|slot| GeomWithData::new(self.face_centre(slot), slot)).collect())
    }

    /// Joins a boundary face to the one of `partners` that lies `shift` away. False if there is none.
    pub(super) fn join_shifted(
        &mut self,
        slot: usize,
        shift: Point,
        partners: &RTree<GeomWithData<Point, usize>>,
    ) -> bool {
        let (corners, edge) = self.face_corners(slot);
        let target = plus(mean(&corners), shift);
        if !length(target).is_finite() {
            return false;
        }
        let Some(partner) = partners.nearest_neighbor_iter(target).map(|found| found.data).find(|&other| other != slot)
        else {
            return false;
        };
        let theirs = self.face_corners(partner).0;
        let meets =
            |mine: usize, other: usize| length(minus(plus(corners[mine], shift), theirs[other])) <= TOLERANCE * edge;
        let (Link::Boundary(one), Link::Boundary(other)) = (self.links[slot], self.links[partner]) else {
            return false;
        };
        let Some(turn) = Turn::matching(self.dimensions, meets) else { return false };
        for name in [one, other].iter().flat_map(|&label| &self.labels[label as usize].names) {
            if !self.joined_names.contains(name) {
                self.joined_names.push(name.clone());
            }
        }
        join(&mut self.links, self.dimensions, [slot, partner], turn, length(shift) > TOLERANCE * edge);
        true
    }

    /// Joins the two boundaries of an entry of `mesh.pairs`.
    pub(super) fn join_named(&mut self, names: &[String; 2], place: &Place) -> Result<()> {
        let faces = |name: &str| -> Result<Vec<usize>> {
            let selected = self.select(name, place)?;
            Ok(self.boundary_faces().filter(|&(_, label)| selected[label]).map(|(slot, _)| slot).collect())
        };
        let (first, second) = (faces(&names[0])?, faces(&names[1])?);
        let mismatch = |cause: String| {
            let [one, other] = names.each_ref().map(|name| shorten(name, 60));
            place.error(format!(
                "`{one}` and `{other}` do not match by a translation: {cause}. Sides that rotate cannot be joined; \
                 for equal meshes on both sides use Periodic Curve or Periodic Surface in Gmsh"
            ))
        };
        if first.len() != second.len() {
            return Err(mismatch(format!("they have {} and {} faces", first.len(), second.len())));
        }
        let middle = |slots: &[usize]| mean(&slots.iter().map(|&slot| self.face_centre(slot)).collect::<Vec<_>>());
        let (shift, partners) = (minus(middle(&second), middle(&first)), self.index_faces(second.iter().copied()));
        match first.into_iter().find(|&slot| !self.join_shifted(slot, shift, &partners)) {
            Some(slot) => Err(mismatch(format!("there is no partner for {}", self.describe(slot / self.faces())))),
            None => Ok(()),
        }
    }
}
