//! The `.vtu` files of one rank.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use vtkio::model::CellType;
use vtkio::xml::ScalarType;

use super::VERSION;
use super::array::{Array, Block};
use crate::backend::Values;
use crate::case::{Field, Precision};
use crate::discretization::Discretization;
use crate::error::Result;
use crate::output::fields::{self, Sampler};
use crate::output::folder::write_whole;
use crate::parallel;
use crate::simulation::frame::Frame;

/// The points in one block of each array, which is one task for a thread.
const BLOCK_POINTS: usize = 1 << 14;
/// One piece is sampled while others are written out. Their number bounds the memory.
const PIECES_AT_ONCE: usize = 4;

/// The points of the tensor grid in VTK's order: corners, edges, faces, inside.
fn lagrange_order(dimensions: usize, degree: usize) -> Vec<usize> {
    // 0 and 1 are the ends of a direction, and 2 is what lies between. Files before version 2.1 have edge 012 before
    // edge 112, and VTK swaps the two as it reads them.
    const HEX: &str =
        "000 100 110 010 001 101 111 011 200 120 210 020 201 121 211 021 002 102 012 112 022 122 202 212 220 221 222";
    let span = |code: u8| match code {
        b'0' => 0..1,
        b'1' => degree..degree + 1,
        _ => 1..degree,
    };
    let n = degree + 1;
    let mut order = Vec::new();
    for part in HEX.split(' ').map(str::as_bytes).filter(|part| part[dimensions..].iter().all(|&code| code == b'0')) {
        for k in span(part[2]) {
            for j in span(part[1]) {
                order.extend(span(part[0]).map(|i| i + n * (j + n * k)));
            }
        }
    }
    order
}

/// One piece of one frame.
struct Piece<'a> {
    discretization: &'a Discretization,
    sampler: &'a Sampler<'a>,
    locals: Vec<usize>,
}

impl Piece<'_> {
    /// The local elements of each block.
    fn blocks(&self) -> impl ExactSizeIterator<Item = &[usize]> {
        self.locals.chunks(BLOCK_POINTS.div_ceil(self.sampler.element_points()))
    }

    fn points(&self) -> io::Result<Array> {
        let encode = |locals: &[usize]| Block::small(bytemuck::cast_slice(self.sampler.patch(locals).points()));
        let blocks: Vec<Block> = parallel::map(self.blocks(), encode).collect::<io::Result<_>>()?;
        Ok(Array { name: "Points".into(), scalar_type: ScalarType::Float64, components: 3, blocks })
    }

    fn cells(&self) -> io::Result<[Array; 3]> {
        let dimensions = self.discretization.mesh.dimensions;
        let order = lagrange_order(dimensions, self.discretization.basis.degree);
        let cells = 0..self.locals.len();
        let points_of = |cell: usize| order.iter().map(move |point| cell * self.sampler.element_points() + point);
        let connectivity: Vec<i32> = cells.clone().flat_map(points_of).map(|point| point as i32).collect();
        let offsets: Vec<i32> = cells.map(|cell| ((cell + 1) * order.len()) as i32).collect();
        let kinds = [CellType::LagrangeCurve, CellType::LagrangeQuadrilateral, CellType::LagrangeHexahedron];
        let types = vec![kinds[dimensions - 1] as u8; self.locals.len()];
        let encode = |name: &str, scalar_type: ScalarType, bytes: &[u8]| -> io::Result<Array> {
            let blocks = parallel::map(bytes.chunks(BLOCK_POINTS * scalar_type.size()), Block::small);
            let blocks: Vec<Block> = blocks.collect::<io::Result<_>>()?;
            Ok(Array { name: name.into(), scalar_type, components: 1, blocks })
        };
        Ok([
            encode("connectivity", ScalarType::Int32, bytemuck::cast_slice(&connectivity))?,
            encode("offsets", ScalarType::Int32, bytemuck::cast_slice(&offsets))?,
            encode("types", ScalarType::UInt8, &types)?,
        ])
    }

    /// The XML of the points and the cells.
    fn geometry(&self) -> io::Result<Vec<u8>> {
        let mut text = b"<Points>\n".to_vec();
        self.points()?.write(&mut text)?;
        text.extend(b"</Points>\n<Cells>\n");
        self.cells()?.into_iter().try_for_each(|array| array.write(&mut text))?;
        text.extend(b"</Cells>\n");
        Ok(text)
    }

    fn fields(&self) -> io::Result<Vec<Array>> {
        let fields = fields::written(self.discretization);
        let precision = self.discretization.case.scheme.precision;
        let components = |field| fields::components(field, self.discretization.mesh.dimensions);
        let encode = |locals: &[usize]| -> io::Result<Vec<Block>> {
            let points = locals.len() * self.sampler.element_points();
            let mut arrays: Vec<Values> =
                fields.iter().map(|field| Values::with_capacity(precision, points * components(field))).collect();
            for locals in locals.chunks(self.sampler.patch_elements()) {
                let patch = self.sampler.patch(locals).with_primitives();
                arrays.iter_mut().zip(&fields).for_each(|(array, field)| array.extend(patch.values(field)));
            }
            arrays.iter().map(|array| Block::quick(array.bytes())).collect()
        };
        let blocks: Vec<Vec<Block>> = parallel::map(self.blocks(), encode).collect::<io::Result<_>>()?;
        let scalar_type = if precision == Precision::F32 { ScalarType::Float32 } else { ScalarType::Float64 };
        let empty = |field| Array {
            name: Field::label(field).into(),
            scalar_type,
            components: components(field),
            blocks: Vec::new(),
        };
        let mut arrays: Vec<Array> = fields.iter().map(empty).collect();
        for of_fields in blocks {
            arrays.iter_mut().zip(of_fields).for_each(|(array, block)| array.blocks.push(block));
        }
        Ok(arrays)
    }
}

/// The XML of each piece's points and cells. It grows with the mesh, so it is kept in a file, which has no name.
struct Geometries {
    folder: PathBuf,
    file: Option<File>,
    /// The bytes of each piece that has been encoded.
    places: Vec<Option<Range<u64>>>,
}

impl Geometries {
    fn keep(&mut self, piece: usize, text: &[u8]) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            None => self.file.insert(tempfile::tempfile_in(&self.folder)?),
        };
        let start = file.seek(SeekFrom::End(0))?;
        file.write_all(text)?;
        self.places[piece] = Some(start..start + text.len() as u64);
        Ok(())
    }

    fn copy(&mut self, piece: usize, target: &mut impl Write) -> io::Result<()> {
        let (file, place) = self.file.as_mut().zip(self.places[piece].as_ref()).ok_or(io::ErrorKind::NotFound)?;
        file.seek(SeekFrom::Start(place.start))?;
        io::copy(&mut file.take(place.end - place.start), target).map(drop)
    }
}

/// Writes the pieces of one simulation, whose points and cells it encodes only once.
pub struct Pieces {
    /// The local elements of each.
    locals: Vec<Range<usize>>,
    geometries: Mutex<Geometries>,
}

impl Pieces {
    /// `folder` takes a nameless temporary file.
    pub fn new(discretization: &Discretization, folder: &Path) -> Self {
        let locals = super::pieces(discretization);
        let geometries = Geometries { folder: folder.to_owned(), file: None, places: vec![None; locals.len()] };
        Self { locals, geometries: Mutex::new(geometries) }
    }

    /// Writes a piece to each of the `paths`.
    pub fn write(&self, frame: &Frame, paths: &[PathBuf]) -> Result<()> {
        let discretization = &frame.setup.discretization;
        let sampler = Sampler::new(frame, discretization.basis.degree + 1);
        let write = |index: usize| {
            let piece = Piece { discretization, sampler: &sampler, locals: self.locals[index].clone().collect() };
            write_whole(&paths[index], |file| self.fill(file, index, &piece))
        };
        let indices: Vec<usize> = (0..paths.len()).collect();
        indices.chunks(PIECES_AT_ONCE).try_for_each(|indices| parallel::map(indices.iter().copied(), write).collect())
    }

    fn fill(&self, file: &mut impl Write, index: usize, piece: &Piece) -> io::Result<()> {
        // No parallel work may start under the lock: the waiting thread could take up another piece.
        let geometries = || self.geometries.lock().unwrap_or_else(PoisonError::into_inner);
        let is_encoded = geometries().places[index].is_some();
        if !is_encoded {
            let text = piece.geometry()?;
            geometries().keep(index, &text)?;
        }
        let cells = piece.locals.len();
        let points = cells * piece.sampler.element_points();
        writeln!(file, r#"<?xml version="1.0"?>"#)?;
        write!(file, r#"<VTKFile type="UnstructuredGrid" version="{VERSION}" byte_order="LittleEndian" "#)?;
        writeln!(file, r#"header_type="UInt64" compressor="vtkZLibDataCompressor">"#)?;
        writeln!(file, r#"<UnstructuredGrid><Piece NumberOfPoints="{points}" NumberOfCells="{cells}">"#)?;
        writeln!(file, "<PointData>")?;
        piece.fields()?.into_iter().try_for_each(|array| array.write(file))?;
        writeln!(file, "</PointData>")?;
        geometries().copy(index, file)?;
        writeln!(file, "</Piece></UnstructuredGrid></VTKFile>")
    }
}
