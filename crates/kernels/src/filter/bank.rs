//! Several filters that share a source or a result. If all are spectral, they also share its transform.

use super::spectral::{Placement, Spectral};
use super::{Filter, FilterScratch};
use crate::lanes::VectorLevel;
use crate::rect::Rect;
use crate::stencil::Stencil;
use crate::tile::Tile;

/// Planned convolutions, of which a few at a time act on one tile.
#[derive(Debug)]
pub struct FilterBank {
    filters: Vec<Filter>,
    /// The smallest rectangle that holds the offsets of all stencils.
    offsets: Rect,
    is_spectral: bool,
}

/// One filter of a bank in a product.
#[derive(Clone, Copy, Debug)]
pub struct Member {
    /// The place of its stencil.
    pub index: usize,
    /// The pixels that it reads in a sum, or that are wanted of its result.
    pub pixels: Rect,
}

impl FilterBank {
    /// Plans `stencils` for blocks of about `side` pixels a side.
    pub fn plan(stencils: &[Stencil], side: usize) -> Self {
        let filters = Vec::from_iter(stencils.iter().map(|stencil| Filter::plan(stencil, side)));
        let offsets = stencils.iter().map(|stencil| stencil.offsets).reduce(Rect::hull);
        let is_spectral = filters.iter().all(|filter| matches!(filter, Filter::Spectral(_)));
        Self { filters, offsets: offsets.unwrap_or_default(), is_spectral }
    }

    /// Whether any of the filters is spectral.
    pub fn has_spectral(&self) -> bool {
        self.filters.iter().any(|filter| matches!(filter, Filter::Spectral(_)))
    }

    /// Writes the sum of some filters' results to `out`. `fill` makes the source of each of `members`,
    /// on a tile of zeros that covers at least the member's pixels. Those lie within `from`, and reach `out`.
    pub fn sum(
        &self,
        members: impl Iterator<Item = Member>,
        from: Rect,
        mut fill: impl FnMut(Member, &mut Tile),
        out: &mut Tile,
        (level, scratch): (VectorLevel, &mut FilterScratch),
    ) {
        let [mut source, mut term] = std::mem::take(&mut scratch.pieces);
        let (placement, mut last) = (Placement::new(self.offsets, from, out.rect()), None);
        out.clear();
        for member @ Member { index, pixels } in members {
            source.cover(if self.is_spectral { from } else { pixels });
            source.clear();
            fill(member, &mut source);
            if let Some(filter) = self.spectral(index) {
                let transform = filter.transform(placement);
                transform.forward(level, placement, &source, scratch);
                transform.multiply(level, scratch);
                scratch.keep_spectrum(level, last.is_some());
                last = Some(transform);
            } else {
                let lit = pixels.plus(self.offsets).intersect(out.rect());
                term.cover(lit);
                self.filters[index].apply(level, &source, &mut term, scratch);
                for row in lit.rows.iter() {
                    let sums = out.row_mut(row, lit.columns).iter_mut();
                    sums.zip(term.row(row, lit.columns)).for_each(|(sum, value)| *sum += value);
                }
            }
        }
        if let Some(transform) = last {
            std::mem::swap(&mut scratch.parts, &mut scratch.kept);
            transform.backward(level, placement, out, scratch);
        }
        scratch.pieces = [source, term];
    }

    /// Shows `take` what each of `members` makes of `source`, on a tile that covers at least the member's
    /// pixels. Those lie within `to`.
    pub fn each(
        &self,
        members: impl Iterator<Item = Member>,
        source: &Tile,
        to: Rect,
        mut take: impl FnMut(Member, &Tile),
        (level, scratch): (VectorLevel, &mut FilterScratch),
    ) {
        let from = source.rect().intersect(to.plus(self.offsets.mirrored()));
        if from.area() == 0 {
            return;
        }
        let mut result = std::mem::take(&mut scratch.pieces[0]);
        let placement = Placement::new(self.offsets, from, to);
        for (number, member @ Member { index, pixels }) in members.enumerate() {
            result.cover(if self.is_spectral { to } else { pixels });
            if let Some(filter) = self.spectral(index) {
                let transform = filter.transform(placement);
                if number == 0 {
                    transform.forward(level, placement, source, scratch);
                    scratch.keep_spectrum(level, false);
                }
                scratch.restore_spectrum(level);
                transform.multiply(level, scratch);
                transform.backward(level, placement, &mut result, scratch);
            } else {
                self.filters[index].apply(level, source, &mut result, scratch);
            }
            take(member, &result);
        }
        scratch.pieces[0] = result;
    }

    fn spectral(&self, index: usize) -> Option<&Spectral> {
        match &self.filters[index] {
            Filter::Spectral(filter) if self.is_spectral => Some(filter),
            _ => None,
        }
    }
}

impl FilterScratch {
    /// Puts the spectrum in hand aside, or `adds` it to the one that is there.
    fn keep_spectrum(&mut self, level: VectorLevel, adds: bool) {
        if adds {
            self.kept.iter_mut().zip(&self.parts).for_each(|(kept, part)| kept.add(level, part));
        } else {
            std::mem::swap(&mut self.parts, &mut self.kept);
        }
    }

    /// Takes up a copy of the spectrum that was put aside.
    fn restore_spectrum(&mut self, level: VectorLevel) {
        for (part, kept) in self.parts.iter_mut().zip(&self.kept) {
            part.cover(kept.rect());
            kept.copy_to(level, part.view_mut());
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;
    use crate::rect::Span;

    fn pattern(seed: usize) -> impl Fn((usize, usize)) -> f64 {
        move |(i, j)| ((7 * i + 13 * j * j + 5 * seed + i * j) % 11) as f64 / 11.0
    }

    fn part(image: &Array2<f64>, rect: Rect) -> Tile {
        let mut tile = Tile::zeros(rect);
        tile.view_mut().assign(&image.slice(rect.slice()).mapv(|value| value as f32));
        tile
    }

    fn assert_near(found: &Tile, exact: &Array2<f64>) {
        let gaps = &found.view() - &part(exact, found.rect()).view();
        // The values are below 3, which `f32` resolves to 2e-7, and each is a sum of a few hundred terms.
        assert!(gaps.iter().all(|gap| gap.abs() < 1e-5), "{gaps}");
    }

    #[test]
    fn shared_transforms_give_the_plain_convolutions() {
        let stencil = |(seed, [top, left], shape): (usize, [isize; 2], (usize, usize))| {
            let weights = Array2::from_shape_fn(shape, pattern(seed));
            let span = |start: isize, len: usize| Span::new(start, start + len as isize);
            let offsets = Rect { rows: span(top, shape.0), columns: span(left, shape.1) };
            Stencil { weights: &weights / weights.sum(), offsets }
        };
        let stencils =
            [(1, [-6, -6], (13, 13)), (2, [-2, -11], (15, 12)), (3, [0, 1], (12, 14))].map(stencil);
        let bank = FilterBank::plan(&stencils, 32);
        assert!(bank.is_spectral);
        let from = Rect { rows: (20..47).into(), columns: (15..56).into() };
        let to = Rect { rows: (9..50).into(), columns: (22..70).into() };
        let source = |seed: usize| {
            let mut image = Array2::zeros((70, 80));
            image
                .slice_mut(from.slice())
                .assign(&Array2::from_shape_fn(from.shape(), pattern(seed)));
            image
        };
        let plain = |index: usize, seed: usize| stencils[index].convolve(source(seed).view());
        let (members, mut scratch) =
            (|pixels| (0..3).map(move |index| Member { index, pixels }), FilterScratch::default());
        for level in VectorLevel::all() {
            let (mut sum, mut taken) = (Tile::zeros(to), 0);
            let fill = |member: Member, tile: &mut Tile| *tile = part(&source(member.index), from);
            bank.sum(members(from), from, fill, &mut sum, (level, &mut scratch));
            assert_near(&sum, &(plain(0, 0) + plain(1, 1) + plain(2, 2)));
            let take = |Member { index, .. }, result: &Tile| {
                assert_near(result, &plain(index, 0));
                taken += 1;
            };
            bank.each(members(to), &part(&source(0), from), to, take, (level, &mut scratch));
            assert_eq!(taken, 3);
        }
    }
}
