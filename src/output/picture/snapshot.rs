//! The picture of a state: lines in 1D, maps in 2D, a slice in 3D, and longitude-latitude maps on a shell.

use std::sync::OnceLock;

use super::canvas::{Content, Panel, Picture, Series, plot_size};
use super::coverage::{Coverage, Surface};
use super::raster::Raster;
use crate::case::{Field, Quantity};
use crate::discretization::Discretization;
use crate::error::{shorten, show_number};
use crate::mesh::vector::{Point, dot, length};
use crate::output::fields::{Patch, Sampler, compass, components, is_shell};
use crate::simulation::frame::Frame;

/// Makes the pictures of one simulation.
#[derive(Default)]
pub struct Painter {
    /// Of the one surface that does not move with the flow.
    fixed: OnceLock<Coverage>,
}

fn default_fields(discretization: &Discretization) -> Vec<Field> {
    use Quantity::*;
    let mut quantities = match discretization.mesh.dimensions {
        _ if !discretization.is_gas() => vec![Q],
        _ if is_shell(&discretization.case) => vec![Pressure, Temperature, Vorticity],
        1 => vec![Density, Velocity, Pressure],
        _ if discretization.features.gravity => vec![PotentialTemperature],
        _ => vec![Density],
    };
    quantities.extend(discretization.features.blends.then_some(Alpha));
    quantities.into_iter().map(Field::Named).collect()
}

/// One number for each point: of a vector its length, or the one component that matters.
fn scalars(discretization: &Discretization, patch: &Patch, field: &Field) -> Vec<f64> {
    let values = patch.values(field);
    let reduce = |(&vector, &point): (&Point, &Point)| match field {
        _ if discretization.mesh.dimensions == 1 => vector[0],
        Field::Named(Quantity::Vorticity) if is_shell(&discretization.case) => dot(vector, compass(point)[2]),
        _ => length(vector),
    };
    if components(field, discretization.mesh.dimensions) == 1 {
        values
    } else {
        values.as_chunks().0.iter().zip(patch.points()).map(reduce).collect()
    }
}

fn graph(frame: &Frame, field: &Field) -> Panel {
    let discretization = &frame.setup.discretization;
    let sampler = Sampler::new(frame, 2 * discretization.basis.degree + 1);
    let mut own: Vec<[f64; 2]> = Vec::new();
    let locals: Vec<usize> = (0..frame.setup.share.len()).collect();
    for patch in locals.chunks(sampler.patch_elements()).map(|locals| sampler.patch(locals)) {
        own.extend(
            patch.points().iter().zip(scalars(discretization, &patch, field)).map(|(point, value)| [point[0], value]),
        );
    }
    let mut elements: Vec<Vec<[f64; 2]>> =
        discretization.group.gather_lists(&own).concat().chunks(sampler.n).map(<[_]>::to_vec).collect();
    elements.iter_mut().for_each(|points| points.sort_by(|a, b| a[0].total_cmp(&b[0])));
    elements.sort_by(|a, b| a[0][0].total_cmp(&b[0][0]));
    let shown = discretization.case.output.window.map_or(f64::MIN..=f64::MAX, |[[left, right], _]| left..=right);
    let line = elements.into_iter().flatten().filter(|[x, _]| shown.contains(x)).collect();
    let content =
        Content::Lines { series: vec![Series { name: field.label().into(), lines: vec![line] }], window: None };
    Panel { title: field.label().into(), axes: ["x".into(), String::new()], content }
}

/// Where the map of a field lies.
fn surface(discretization: &Discretization, field: &Field) -> Surface {
    let [low, high] = discretization.survey.extent;
    match discretization.mesh.dimensions {
        2 => Surface::Plane,
        // Just off the middle, where elements often meet.
        _ if !is_shell(&discretization.case) => Surface::Height(low[2] + 0.500_001 * (high[2] - low[2])),
        _ if matches!(field, Field::Named(Quantity::Pressure)) || !discretization.features.gravity => Surface::Ground,
        _ => Surface::Isobar(0.85 * discretization.case.equations.reference_pressure),
    }
}

impl Painter {
    /// Collective.
    pub fn picture(&self, frame: &Frame) -> Picture {
        let discretization = &frame.setup.discretization;
        let case = &discretization.case;
        let fields = case.output.fields.clone().unwrap_or_else(|| default_fields(discretization));
        let panels = match discretization.mesh.dimensions {
            1 => fields.iter().map(|field| graph(frame, field)).collect(),
            _ => self.maps(frame, &fields),
        };
        Picture { heading: format!("t = {}    {}", show_number(frame.time), shorten(case.heading(), 100)), panels }
    }

    fn maps(&self, frame: &Frame, fields: &[Field]) -> Vec<Panel> {
        let discretization = &frame.setup.discretization;
        let [low, high] = discretization.survey.extent;
        let on_globe = surface(discretization, &fields[0]).is_on_globe();
        let whole = if on_globe { [[0.0, 360.0], [-90.0, 90.0]] } else { [[low[0], high[0]], [low[1], high[1]]] };
        let window = discretization.case.output.window.unwrap_or(whole);
        let refinement = if discretization.node_count() < 500_000 { 2 } else { 1 };
        let sampler = Sampler::new(frame, discretization.basis.degree * refinement + 1);
        let isobar = OnceLock::new();
        let map = |field: &Field| {
            let surface = surface(discretization, field);
            let mut raster = Raster::new(window, plot_size(window, fields.len()));
            let kept = if matches!(surface, Surface::Isobar(_)) { &isobar } else { &self.fixed };
            let coverage = kept.get_or_init(|| Coverage::new(&frame.setup, &sampler, surface, &raster));
            coverage.paint(&sampler, |patch| scalars(discretization, patch, field), &mut raster);
            raster.gather(&discretization.group);
            if on_globe && window == whole {
                raster.close_gaps();
            }
            let place = match surface {
                Surface::Plane => String::new(),
                Surface::Height(_) => format!(" at z = {}", show_number(0.5 * (low[2] + high[2]))),
                Surface::Ground => " at the surface".into(),
                Surface::Isobar(p) => format!(" at {} hPa", show_number(p / 100.0)),
            };
            let axes = if on_globe { ["longitude", "latitude"] } else { ["x", "y"] }.map(String::from);
            Panel { title: format!("{}{place}", field.label()), axes, content: Content::Map(raster) }
        };
        fields.iter().map(map).collect()
    }
}
