//! The blur of a volume and its adjoint on `f32` tiles, as a product of spectra.
//!
//! The first transform runs down the columns of each plane. It takes the upper half of a column as the
//! real part and the lower half as the imaginary part, and twists them by a quarter turn from end to
//! end. That gives the spectrum at the frequencies `2π(k + ¼)/n`, which determines a real signal, and
//! under which light that wraps around changes its sign. Eight of these frequencies then go side by
//! side through the transforms along the rows and through the planes.

use std::ops::Range;

use fearless_simd::{dispatch, f32x8, prelude::*};
use ndarray::{ArrayViewMut2, ArrayViewMut3, Axis};
use rayon::prelude::*;

use super::fft::{Complex, Fft, Line, WIDTH, turn};
use super::{VolumeGrid, VolumeStencil};
use crate::lanes::{LANES, VectorLevel};
use crate::rect::Rect;
use crate::threads::{Scratch, lend};
use crate::tile::Tile;

thread_local! {
    /// A volume after its first transform: by plane, group of frequencies and column.
    static HALFWAY: Scratch<Vec<Line>> = Scratch::default();
    /// What one task works on.
    static WORK: Scratch<Vec<Line>> = Scratch::default();
}

/// A [`VolumeStencil`] that is planned for tiles which cover its whole unknown volume.
#[derive(Debug)]
pub struct VolumeFilter {
    grid: VolumeGrid,
    transforms: Transforms,
    /// By group of frequencies, frequency along the rows, and frequency through the planes.
    spectrum: Vec<Line>,
}

#[derive(Debug)]
struct Transforms {
    through: Fft,
    /// It has half the length of a padded column.
    down: Fft,
    across: Fft,
    twist: Vec<[f32; 2]>,
}

/// The planes, rows and columns of a part of a volume.
type Part = [Range<usize>; 3];

impl VolumeFilter {
    /// Plans the transforms, and finds the stencil's spectrum.
    pub fn new(stencil: &VolumeStencil) -> Self {
        let [planes, rows, columns] = stencil.least_lengths();
        let down = Fft::at_least(rows.div_ceil(2));
        let twist = (0..down.len).map(|row| turn(row as f64 / (4 * down.len) as f64)).collect();
        let transforms = Transforms {
            through: Fft::at_least(planes),
            down,
            across: Fft::at_least(columns),
            twist,
        };
        Self { grid: stencil.grid(), spectrum: transforms.spectrum(stencil), transforms }
    }

    /// Writes `A · from`.
    pub fn blur(&self, level: VectorLevel, from: &Tile, to: &mut Tile) {
        self.convolve::<false>(level, (from, self.whole()), (to, self.grid.frame()));
    }

    /// Writes `Aᵀ · from`.
    pub fn adjoint(&self, level: VectorLevel, from: &Tile, to: &mut Tile) {
        self.convolve::<true>(level, (from, self.grid.frame()), (to, self.whole()));
    }

    fn whole(&self) -> Part {
        self.grid.scene().map(|len| 0..len)
    }

    /// Reads one part of `from`, and writes one part of `to` and zeros around it.
    fn convolve<const ADJOINT: bool>(
        &self,
        level: VectorLevel,
        (from, read): (&Tile, Part),
        (to, written): (&mut Tile, Part),
    ) {
        let (transforms, shape) = (&self.transforms, self.grid.scene());
        let whole = Rect::of_shape(self.grid.tall_shape());
        assert!(from.rect() == whole && to.rect() == whole, "a tile is not the whole volume");
        lend(&HALFWAY, |memory| {
            let mut halfway = transforms.halfway(memory, shape);
            transforms.down_each_plane(level, from, &read, halfway.view_mut());
            let spectra = self.spectrum.par_chunks(transforms.across.len * transforms.through.len);
            halfway.axis_iter_mut(Axis(1)).into_par_iter().zip(spectra).for_each(|(group, spectrum)| {
                lend(&WORK, |work| {
                    dispatch!(level.simd(), simd => transforms.filter_group(
                        simd,
                        group,
                        [&read, &written],
                        work,
                        #[inline(always)]
                        |index, lines| multiply::<_, ADJOINT>(simd, lines, &spectrum[index * lines.len()..]),
                    ));
                });
            });
            let row_len = to.stride() * LANES;
            let planes = to.values_mut().par_chunks_mut(shape[1] * row_len);
            planes.zip(halfway.outer_iter_mut()).enumerate().for_each(|(index, (plane, groups))| {
                plane.fill(0.0);
                if written[0].contains(&index) {
                    lend(&WORK, |work| {
                        dispatch!(level.simd(), simd => transforms.back_up(simd, groups, &written, (plane, row_len), work));
                    });
                }
            });
        });
    }
}

impl Transforms {
    fn groups(&self) -> usize {
        self.down.len.div_ceil(WIDTH)
    }

    fn halfway<'a>(&self, memory: &'a mut Vec<Line>, shape: [usize; 3]) -> ArrayViewMut3<'a, Line> {
        let shape = (shape[0], self.groups(), shape[2].next_multiple_of(WIDTH));
        ArrayViewMut3::from_shape(shape, at_least(memory, shape.0 * shape.1 * shape.2))
            .expect("the memory has that size")
    }

    /// That of the stencil, scaled so that the inverse transforms need no factor.
    fn spectrum(&self, stencil: &VolumeStencil) -> Vec<Line> {
        let shape = [self.through.len, 2 * self.down.len, self.across.len];
        let scale = 1.0 / (self.through.len * self.down.len * self.across.len) as f64;
        let mut kernel = Tile::zeros(Rect::of_shape((shape[0] * shape[1], shape[2])));
        let mut values = kernel.view_mut();
        for (offset, weight) in stencil.taps() {
            let [k, i, j] =
                [0, 1, 2].map(|axis| offset[axis].rem_euclid(shape[axis] as isize) as usize);
            values[[k * shape[1] + i, j]] +=
                (if offset[1] < 0 { -weight } else { weight } * scale) as f32;
        }
        let (level, all, mut memory) = (VectorLevel::best(), shape.map(|len| 0..len), Vec::new());
        let mut halfway = self.halfway(&mut memory, shape);
        self.down_each_plane(level, &kernel, &all, halfway.view_mut());
        let (mut spectrum, mut work) = (Vec::new(), Vec::new());
        for group in halfway.axis_iter_mut(Axis(1)) {
            let keep = |_, lines: &mut [Line]| spectrum.extend_from_slice(lines);
            dispatch!(level.simd(), simd => self.filter_group(simd, group, [&all, &[0..0, 0..0, 0..0]], &mut work, keep));
        }
        spectrum
    }

    fn down_each_plane(
        &self,
        level: VectorLevel,
        from: &Tile,
        read: &Part,
        mut halfway: ArrayViewMut3<Line>,
    ) {
        let row_len = from.stride() * LANES;
        let planes = from.values().par_chunks(from.values().len() / halfway.len_of(Axis(0)));
        let planes = planes.zip(halfway.outer_iter_mut()).skip(read[0].start).take(read[0].len());
        planes.for_each(|(plane, groups)| {
            lend(&WORK, |work| dispatch!(level.simd(), simd => self.down(simd, (plane, row_len), read, groups, work)));
        });
    }

    /// The first transform of one plane.
    #[inline(always)]
    fn down<S: Simd>(
        &self,
        simd: S,
        (plane, row_len): (&[f32], usize),
        [_, rows, columns]: &Part,
        groups: ArrayViewMut2<Line>,
        work: &mut Vec<Line>,
    ) {
        let (lines, half, width) =
            (at_least(work, self.groups() * WIDTH), self.down.len, groups.ncols());
        let groups = groups.into_slice().expect("a plane is contiguous");
        lines[half..].fill(Line::default());
        for column in (columns.start / WIDTH * WIDTH..columns.end).step_by(WIDTH) {
            for (row, (line, &twist)) in lines.iter_mut().zip(&self.twist).enumerate() {
                let part = |row: usize| {
                    if rows.contains(&row) {
                        &plane[row * row_len + column..][..WIDTH]
                    } else {
                        &[0.0; WIDTH]
                    }
                };
                let (re, im) =
                    (f32x8::from_slice(simd, part(row)), f32x8::from_slice(simd, part(row + half)));
                line.store(Complex { re, im }.times(Complex::splat(simd, twist)));
            }
            self.down.forward(simd, lines);
            for (lines, group) in lines.chunks_exact(WIDTH).zip(groups.chunks_exact_mut(width)) {
                transpose(simd, lines, &mut group[column..]);
            }
        }
    }

    /// The inverse of [`Self::down`].
    #[inline(always)]
    fn back_up<S: Simd>(
        &self,
        simd: S,
        groups: ArrayViewMut2<Line>,
        [_, rows, columns]: &Part,
        (plane, row_len): (&mut [f32], usize),
        work: &mut Vec<Line>,
    ) {
        let (lines, half, width) =
            (at_least(work, self.groups() * WIDTH), self.down.len, groups.ncols());
        let groups = groups.into_slice().expect("a plane is contiguous");
        for column in (columns.start / WIDTH * WIDTH..columns.end).step_by(WIDTH) {
            for (lines, group) in lines.chunks_exact_mut(WIDTH).zip(groups.chunks_exact(width)) {
                transpose(simd, &group[column..], lines);
            }
            self.down.inverse(simd, lines);
            for (row, (line, &twist)) in lines.iter().zip(&self.twist).enumerate() {
                let Complex { re, im } =
                    line.load(simd).times_conjugate(Complex::splat(simd, twist));
                if rows.contains(&row) {
                    re.store_slice(&mut plane[row * row_len + column..][..WIDTH]);
                }
                if rows.contains(&(row + half)) {
                    im.store_slice(&mut plane[(row + half) * row_len + column..][..WIDTH]);
                }
            }
        }
    }

    /// Transforms one group along the rows and through the planes, and back. In between, `filter` gets
    /// the index of each frequency along the rows, with all frequencies through the planes.
    #[inline(always)]
    fn filter_group<S: Simd>(
        &self,
        simd: S,
        mut group: ArrayViewMut2<Line>,
        [read, written]: [&Part; 2],
        work: &mut Vec<Line>,
        mut filter: impl FnMut(usize, &mut [Line]),
    ) {
        // An odd stride keeps the planes out of each other's cache sets.
        let (stride, depth) = (self.across.len | 1, self.through.len);
        let (lines, slab) = at_least(work, depth + group.nrows() * stride).split_at_mut(depth);
        for plane in read[0].clone() {
            let (from, row) = (group.row(plane), &mut slab[plane * stride..][..stride]);
            copy_among_zeros(from.as_slice().expect("a row is contiguous"), row, &read[2]);
            self.across.forward(simd, row);
        }
        for index in 0..self.across.len {
            lines[..read[0].start].fill(Line::default());
            lines[read[0].end..].fill(Line::default());
            for plane in read[0].clone() {
                lines[plane] = slab[plane * stride + index];
            }
            self.through.forward(simd, lines);
            filter(index, lines);
            self.through.inverse(simd, lines);
            for plane in written[0].clone() {
                slab[plane * stride + index] = lines[plane];
            }
        }
        for plane in written[0].clone() {
            let (mut to, row) = (group.row_mut(plane), &mut slab[plane * stride..][..stride]);
            self.across.inverse(simd, row);
            copy_among_zeros(row, to.as_slice_mut().expect("a row is contiguous"), &written[2]);
        }
    }
}

/// The first `len` lines of `memory`, which grows if it must.
fn at_least(memory: &mut Vec<Line>, len: usize) -> &mut [Line] {
    memory.resize(memory.len().max(len), Line::default());
    &mut memory[..len]
}

#[inline(always)]
fn copy_among_zeros(from: &[Line], to: &mut [Line], kept: &Range<usize>) {
    to[..kept.start].fill(Line::default());
    to[kept.clone()].copy_from_slice(&from[kept.clone()]);
    to[kept.end..].fill(Line::default());
}

#[inline(always)]
fn multiply<S: Simd, const CONJUGATE: bool>(simd: S, lines: &mut [Line], spectrum: &[Line]) {
    for (line, factor) in lines.iter_mut().zip(spectrum) {
        let (value, factor) = (line.load(simd), factor.load(simd));
        line.store(if CONJUGATE { value.times_conjugate(factor) } else { value.times(factor) });
    }
}

/// Turns the first eight lines of `from` into the lanes of the first eight of `to`.
#[inline(always)]
fn transpose<S: Simd>(simd: S, from: &[Line], to: &mut [Line]) {
    let (from, to) = (&from[..WIDTH], &mut to[..WIDTH]);
    macro_rules! turn_over {
        ($part:ident; $($row:ident $index:literal),*) => {
            $(let $row = f32x8::load_array_ref(simd, &from[$index].$part);)*
            let [$($row),*] = shuffled(shuffled(shuffled([$($row),*])));
            $($row.store_array(&mut to[$index].$part);)*
        };
    }
    turn_over!(re; a 0, b 1, c 2, d 3, e 4, f 5, g 6, h 7);
    turn_over!(im; a 0, b 1, c 2, d 3, e 4, f 5, g 6, h 7);
}

/// Interleaves the first four rows with the last four. Three rounds of it are a transposition.
#[inline(always)]
fn shuffled<S: Simd>([a, b, c, d, e, f, g, h]: [f32x8<S>; WIDTH]) -> [f32x8<S>; WIDTH] {
    let ((a, e), (b, f), (c, g), (d, h)) =
        (a.interleave(e), b.interleave(f), c.interleave(g), d.interleave(h));
    [a, e, b, f, c, g, d, h]
}
