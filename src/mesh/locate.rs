//! Finds the element that holds a point.

use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::Mesh;
use super::vector::{Point, dot, dual_basis, extent, length, minus, plus, unit};
use crate::basis::{Matrix, Quadrature, derivative, interpolation, tensor};
use crate::parallel;

pub struct Locator<'a> {
    mesh: &'a Mesh,
    nodes: Vec<f64>,
    slope: Matrix,
    boxes: RTree<GeomWithData<Rectangle<Point>, usize>>,
}

impl<'a> Locator<'a> {
    /// Searches `elements`, taken as polynomials of `degree` through their Lobatto points.
    pub fn new(
        mesh: &'a Mesh,
        degree: usize,
        elements: impl IntoIterator<Item = usize, IntoIter: ExactSizeIterator>,
    ) -> Self {
        let nodes = Quadrature::lobatto(degree + 1).points;
        let bounds = |element: usize| {
            let [low, high] = extent(mesh.points(element, &nodes));
            // A curved side may bulge between its nodes.
            let margin = [0.1 * length(minus(high, low)); 3];
            let is_sound = (length(low) + length(high)).is_finite();
            is_sound
                .then(|| GeomWithData::new(Rectangle::from_corners(minus(low, margin), plus(high, margin)), element))
        };
        let boxes = RTree::bulk_load(parallel::map(elements, bounds).flatten().collect());
        Self { mesh, slope: derivative(&nodes), nodes, boxes }
    }

    /// The element that holds `point` most deeply, and the reference coordinates there. A point may lie outside by
    /// `slack`, in reference coordinates.
    pub fn find(&self, point: Point, slack: f64) -> Option<(usize, Point)> {
        self.find_among(point, slack, |_| true)
    }

    /// The same, among the elements that are `wanted`.
    pub fn find_among(&self, point: Point, slack: f64, wanted: impl Fn(usize) -> bool) -> Option<(usize, Point)> {
        let reach = |reference: &Point| reference.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
        (self.boxes.locate_all_at_point(point))
            .filter(|found| wanted(found.data))
            .filter_map(|found| Some((found.data, self.invert(found.data, point)?)))
            .filter(|(_, reference)| reach(reference) <= 1.0 + slack)
            .min_by(|a, b| reach(&a.1).total_cmp(&reach(&b.1)).then(a.0.cmp(&b.0)))
    }

    /// The position at `reference`, and the tangents there.
    fn evaluate(&self, points: &[Point], reference: Point) -> (Point, [Point; 3]) {
        let rows: Vec<Matrix> =
            reference[..self.mesh.dimensions].iter().map(|&x| interpolation(&self.nodes, &[x])).collect();
        let tangent = |d: usize| {
            let Some(slope) = rows.get(d).map(|row| row.times(&self.slope)) else { return unit(d) };
            let mut factors: Vec<&Matrix> = rows.iter().collect();
            factors[d] = &slope;
            tensor(&factors, points)[0]
        };
        (tensor(&rows.iter().collect::<Vec<_>>(), points)[0], std::array::from_fn(tangent))
    }

    pub fn position(&self, element: usize, reference: Point) -> Point {
        self.evaluate(&self.mesh.points(element, &self.nodes), reference).0
    }

    /// Newton's method, kept near the element, beyond which the map may fold.
    fn invert(&self, element: usize, point: Point) -> Option<Point> {
        let points: Vec<Point> = self.mesh.points(element, &self.nodes).into_iter().map(|x| minus(x, point)).collect();
        let mut reference = [0.0; 3];
        for _ in 0..30 {
            let (miss, tangents) = self.evaluate(&points, reference);
            let (duals, jacobian) = dual_basis(tangents);
            let step = duals.map(|dual| dot(dual, miss) / jacobian);
            let next = minus(reference, step).map(|x| x.clamp(-1.2, 1.2));
            if length(minus(next, reference)) < 1e-10 || !length(step).is_finite() {
                return (length(step) < 1e-9).then_some(next);
            }
            reference = next;
        }
        None
    }
}
