//! Panels with axes, drawn into one PNG file.

use std::io;
use std::path::Path;
use std::sync::{LazyLock, Once};

use plotters::coord::Shift;
use plotters::prelude::*;

use super::raster::Raster;
use crate::error::{Error, Result, shorten};
use crate::output::folder::write_whole;

/// Lines of one colour.
pub struct Series {
    pub name: String,
    pub lines: Vec<Vec<[f64; 2]>>,
}

pub enum Content {
    Map(Raster),
    /// With a window, both axes keep their scale; without, they fit the data.
    Lines {
        series: Vec<Series>,
        window: Option<[[f64; 2]; 2]>,
    },
}

pub struct Panel {
    pub title: String,
    pub axes: [String; 2],
    pub content: Content,
}

pub struct Picture {
    pub heading: String,
    pub panels: Vec<Panel>,
}

const LEFT: u32 = 86;
/// The part of `LEFT` that stays blank: plotters sets the tall letters of an axis name past its area.
const EDGE: u32 = 6;
const BOTTOM: u32 = 46;
const TOP: u32 = 30;
const HEADING: u32 = 38;
const COLOUR_BAR: u32 = 116;
const RIGHT: u32 = 28;

type Area<'a> = DrawingArea<BitMapBackend<'a>, Shift>;
type Drawn = std::result::Result<(), Box<dyn std::error::Error + Send + Sync>>;

/// The pixels for a window, when a picture has so many panels. Very long ones are stretched.
pub fn plot_size([[left, right], [bottom, top]]: [[f64; 2]; 2], panels: usize) -> [usize; 2] {
    let aspect = ((right - left) / (top - bottom)).clamp(0.25, 5.0);
    let width = if panels == 1 { 700.0 } else { 520.0 } * aspect.sqrt().min(aspect);
    [width.min(1100.0) as usize, (width.min(1100.0) / aspect) as usize]
}

/// The range of some values, widened if they are all but equal.
fn range(values: impl Iterator<Item = f64>, resolution: f64) -> [f64; 2] {
    let (low, high) =
        values.filter(|value| value.is_finite()).fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
    let size = low.abs().max(high.abs());
    match high - low {
        _ if low > high || size < 1e-100 => [0.0, 1.0],
        width if width < resolution * size => [low - resolution * size, high + resolution * size],
        _ => [low, high],
    }
}

/// A tick's label, with the digits that tell it from its neighbours.
fn label(value: f64, [low, high]: [f64; 2]) -> String {
    let (size, step) = (low.abs().max(high.abs()), (high - low) / 20.0);
    let rounded: f64 = format!("{value:.*e}", (size / step).log10().ceil() as usize).parse().unwrap_or(value);
    match rounded {
        _ if value.abs() < 1e-3 * step => "0".into(),
        _ if (1e-2..1e6).contains(&size) => format!("{rounded}"),
        _ => format!("{rounded:e}"),
    }
}

impl Panel {
    fn plot_size(&self, panels: usize) -> [u32; 2] {
        match &self.content {
            Content::Map(raster) => raster.size.map(|count| count as u32),
            Content::Lines { window: Some(window), .. } => plot_size(*window, panels).map(|count| count as u32),
            Content::Lines { .. } => [480, 250],
        }
    }

    fn draw(&self, area: &Area, [width, height]: [u32; 2]) -> Drawn {
        let [xs, ys] = match &self.content {
            Content::Map(Raster { window, .. }) | Content::Lines { window: Some(window), .. } => *window,
            Content::Lines { series, .. } => {
                let [xs, [low, high]] = [0, 1].map(|d| {
                    range(series.iter().flat_map(|series| series.lines.iter().flatten()).map(|point| point[d]), 1e-6)
                });
                [xs, [low - 0.04 * (high - low), high + 0.04 * (high - low)]]
            }
        };
        area.draw_text(&shorten(&self.title, 70), &("sans-serif", 18).into_text_style(area), (LEFT as i32, 7))?;
        let inner = area.clone().shrink((0, TOP), (LEFT + width, height + BOTTOM));
        let mut chart = ChartBuilder::on(&inner)
            .x_label_area_size(BOTTOM)
            .margin_left(EDGE)
            .y_label_area_size(LEFT - EDGE)
            .build_cartesian_2d(xs[0]..xs[1], ys[0]..ys[1])?;
        let mut mesh = chart.configure_mesh();
        if matches!(self.content, Content::Map(_)) {
            // The map would cover the lines.
            mesh.disable_mesh();
        }
        (mesh.max_light_lines(0).bold_line_style(BLACK.mix(0.08)).label_style(("sans-serif", 15)))
            .x_labels((width as usize / 70).max(3))
            .y_labels((height as usize / 40).max(3))
            .x_label_formatter(&|&x| label(x, xs))
            .y_label_formatter(&|&y| label(y, ys))
            .x_desc(&self.axes[0])
            .y_desc(&self.axes[1])
            .draw()?;
        let series = match &self.content {
            Content::Map(raster) => return draw_colour_bar(area, raster),
            Content::Lines { series, .. } => series,
        };
        for (index, Series { name, lines }) in series.iter().enumerate() {
            let (r, g, b) =
                if name == "elements" { (190, 190, 190) } else { colorous::CATEGORY10[index % 10].as_tuple() };
            let style = RGBColor(r, g, b).stroke_width(if name == "elements" { 1 } else { 2 });
            let drawn = chart.draw_series(
                lines.iter().map(|line| PathElement::new(line.iter().map(|&[x, y]| (x, y)).collect::<Vec<_>>(), style)),
            )?;
            drawn.label(shorten(name, 30)).legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style));
        }
        if series.len() > 1 {
            let mut legend = chart.configure_series_labels();
            legend
                .position(SeriesLabelPosition::UpperRight)
                .background_style(WHITE.mix(0.85))
                .label_font(("sans-serif", 15))
                .draw()?;
        }
        Ok(())
    }
}

const SHADES: usize = 256;

static VIRIDIS: LazyLock<[[u8; 3]; SHADES]> =
    LazyLock::new(|| std::array::from_fn(|shade| colorous::VIRIDIS.eval_rational(shade, SHADES).as_array()));

/// The values at the ends of a map's colour bar.
fn colour_range(raster: &Raster) -> [f64; 2] {
    range(raster.extremes().into_iter().map(f64::from), 1e-5)
}

/// The colour of each value, when the colour bar has this range.
fn colours([low, high]: [f64; 2]) -> impl Fn(f64) -> [u8; 3] {
    let shades = &*VIRIDIS;
    let scale = SHADES as f64 / (high - low);
    // The cast saturates, so the highest value takes the last shade.
    move |value| shades[usize::from(((value - low) * scale) as u8)]
}

/// Sets a map's pixels in rows that are `width` long, from its top left `corner`. Plotters would take them one by one.
fn paste_map(raster: &Raster, pixels: &mut [[u8; 3]], width: usize, corner: [usize; 2]) {
    let colour = colours(colour_range(raster));
    let rows = pixels.chunks_exact_mut(width).skip(corner[1]);
    for (row, values) in rows.zip(raster.values.chunks_exact(raster.size[0])) {
        for (pixel, &value) in row[corner[0]..].iter_mut().zip(values) {
            *pixel = if value.is_nan() { [255; 3] } else { colour(value.into()) };
        }
    }
}

fn draw_colour_bar(area: &Area, raster: &Raster) -> Drawn {
    let [low, high] = colour_range(raster);
    let [width, height] = raster.size.map(|count| count as i32);
    let colours = colours([low, high]);
    let colour = |value: f64| {
        let [r, g, b] = colours(value);
        RGBColor(r, g, b)
    };
    let bar = area.clone().shrink((LEFT as i32 + width + 14, TOP), (COLOUR_BAR - 14, height));
    let mut chart =
        ChartBuilder::on(&bar).right_y_label_area_size(COLOUR_BAR - 32).build_cartesian_2d(0..1, low..high)?;
    let ticks = (height as usize / 40).max(3);
    chart
        .configure_mesh()
        .disable_mesh()
        .label_style(("sans-serif", 15))
        .y_labels(ticks)
        .y_label_formatter(&|&y| format!(" {}", label(y, [low, high])))
        .draw()?;
    let level = |row: i32| low + (high - low) * f64::from(row) / f64::from(height);
    chart.draw_series(
        (0..height).map(|row| Rectangle::new([(0, level(row)), (1, level(row + 1))], colour(level(row)).filled())),
    )?;
    Ok(())
}

impl Picture {
    /// Outside a run there is no list of files, so a picture is known by the name of the program in it.
    pub fn write_unless_foreign(&self, path: &Path) -> Result<()> {
        match std::fs::read(path) {
            Ok(old) if !old.windows(16).take(100).any(|text| text == b"Software\0subflux") => {
                Err(Error::writing(path, "a file that subflux did not write is in the way"))
            }
            _ => self.write(path),
        }
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        static FONT: Once = Once::new();
        // A font that fails to load shows as an error at the first label.
        FONT.call_once(|| {
            drop(plotters::style::register_font("sans-serif", FontStyle::Normal, dejavu::sans::regular()))
        });
        let (count, plot) = (self.panels.len(), self.panels[0].plot_size(self.panels.len()));
        let cell = [
            LEFT + plot[0] + if matches!(self.panels[0].content, Content::Map(_)) { COLOUR_BAR } else { RIGHT },
            TOP + plot[1] + BOTTOM,
        ];
        let columns = (1600 / cell[0] as usize).clamp(1, count);
        let rows = count.div_ceil(columns);
        let (width, height) = (cell[0] * columns as u32, HEADING + cell[1] * rows as u32);
        let mut pixels = vec![255; 3 * (width * height) as usize];
        let mut draw = || -> Drawn {
            let (top, rest) =
                BitMapBackend::with_buffer(&mut pixels, (width, height)).into_drawing_area().split_vertically(HEADING);
            top.draw_text(&self.heading, &("sans-serif", 20).into_text_style(&top), (14, 10))?;
            self.panels
                .iter()
                .zip(rest.split_evenly((rows, columns)))
                .try_for_each(|(panel, area)| panel.draw(&area, plot))
        };
        let drawn = draw();
        for (index, panel) in self.panels.iter().enumerate() {
            if let Content::Map(raster) = &panel.content {
                let left = (index % columns) as u32 * cell[0] + LEFT;
                let top = HEADING + (index / columns) as u32 * cell[1] + TOP;
                paste_map(raster, pixels.as_chunks_mut().0, width as usize, [left as usize, top as usize]);
            }
        }
        write_whole(path, |file| {
            drawn.map_err(io::Error::other)?;
            let mut encoder = png::Encoder::new(file, width, height);
            encoder.set_color(png::ColorType::Rgb);
            // On these pictures, files as small as with the usual settings in a fraction of the time.
            encoder.set_deflate_compression(png::DeflateCompression::Level(2));
            encoder.set_filter(png::Filter::Up);
            encoder.add_text_chunk("Software".into(), "subflux".into())?;
            let mut writer = encoder.write_header()?;
            writer.write_image_data(&pixels)?;
            Ok(writer.finish()?)
        })
    }
}
