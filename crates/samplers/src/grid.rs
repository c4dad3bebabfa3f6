//! The partition of the image into blocks, and their parallel update by colours.

use mlwg_kernels::threads::join;
use mlwg_kernels::{Rect, Span, Stream};
use mlwg_posterior::engine::{Block, Engine, State, Window};
use ndarray::{ArrayViewMut2, Axis, Slice};

/// Square blocks, cut off at the edges of the image.
#[derive(Clone, Copy)]
pub(crate) struct Grid<'a> {
    engine: &'a Engine,
    side: usize,
    /// How much is cut off the first row and the first column of blocks.
    shift: [usize; 2],
    /// How far around a block its window reaches.
    margin: usize,
}

impl<'a> Grid<'a> {
    /// The grid that starts at the first pixel. `side` is at least the engine's margin.
    pub(crate) fn new(engine: &'a Engine, side: usize) -> Self {
        let (rows, columns) = engine.domain().shape();
        Self { engine, side: side.min(rows.max(columns)), shift: [0, 0], margin: engine.margin() }
    }

    /// The same grid for updates of pixels up to `reach` outside a block.
    pub(crate) fn reaching(self, reach: usize) -> Self {
        Self { margin: self.margin + reach, ..self }
    }

    /// The number of the block that holds a pixel.
    pub(crate) fn number_of(self, (row, column): (usize, usize)) -> usize {
        (row + self.shift[0]) / self.side * self.shape().1 + (column + self.shift[1]) / self.side
    }

    /// The same grid, moved at random along each axis that is longer than a block.
    pub(crate) fn shifted(self, stream: &mut Stream) -> Self {
        let shift = [Axis(0), Axis(1)].map(|axis| {
            let shift = (stream.uniform() * self.side as f64) as usize;
            if self.extent(axis).len() > self.side { shift } else { 0 }
        });
        Self { shift, ..self }
    }

    /// The numbers of rows and columns of blocks.
    pub(crate) fn shape(self) -> (usize, usize) {
        let count = |axis: Axis| (self.extent(axis).len() + self.shift[axis.0]).div_ceil(self.side);
        (count(Axis(0)), count(Axis(1)))
    }

    /// The blocks, row by row.
    pub(crate) fn blocks(self) -> impl Iterator<Item = Rect> {
        ndarray::indices(self.shape()).into_iter().map(move |(i, j)| self.block(i, j))
    }

    /// Calls `update` once for each block, with its number and its entry of `records`.
    ///
    /// Blocks of a colour are so far apart that their updates touch no common pixel, so they run
    /// in parallel and their order cannot matter. Colours repeat every second row and column,
    /// which makes the paper's four, or every third if the blocks are narrower than twice the
    /// margin. A row goes through its colours without waiting for the other rows.
    pub(crate) fn sweep<T: Send>(
        self,
        state: &mut State,
        records: &mut [T],
        update: impl Fn(usize, Block, &mut T) + Sync,
    ) {
        let columns = self.shape().1;
        self.sweep_windows(state, records, |(i, j), window, record| {
            self.engine.with_block(window, self.block(i, j), |mut block| {
                block.expect_next(self.after(i, j));
                update(i * columns + j, block, record);
            });
        });
    }

    /// The same with each block's row and column in the grid, and a window that holds the margin around it.
    pub(crate) fn sweep_windows<T: Send>(
        self,
        state: &mut State,
        records: &mut [T],
        update: impl Fn((usize, usize), Window, &mut T) + Sync,
    ) {
        let records = ArrayViewMut2::from_shape(self.shape(), records).expect("one record a block");
        self.by_colour(Axis(0), state.window(), records, &|i, window, records| {
            self.by_colour(Axis(1), window, records, &|j, window, mut record| {
                update((i, j), window, &mut record[[0, 0]]);
            });
        });
    }

    /// Visits each row, or each column, of blocks: colour after colour, each in parallel.
    fn by_colour<T: Send>(
        self,
        axis: Axis,
        mut window: Window,
        mut records: ArrayViewMut2<T>,
        visit: &(impl Fn(usize, Window, ArrayViewMut2<T>) + Sync),
    ) {
        for colour in 0..self.period().min(records.len_of(axis)) {
            let of_colour = Slice::from(colour..).step_by(self.period() as isize);
            self.in_parallel(
                axis,
                colour,
                window.reborrow(),
                records.slice_axis_mut(axis, of_colour),
                visit,
            );
        }
    }

    /// Halves the window and the records of one colour, from index `first` on, until one is left.
    fn in_parallel<T: Send>(
        self,
        axis: Axis,
        first: usize,
        window: Window,
        records: ArrayViewMut2<T>,
        visit: &(impl Fn(usize, Window, ArrayViewMut2<T>) + Sync),
    ) {
        let half = records.len_of(axis) / 2;
        if half == 0 {
            return visit(first, window, records);
        }
        let second = first + half * self.period();
        let windows = window.split_at(axis, self.span(axis, second).start - self.margin as isize);
        let records = records.split_at(axis, half);
        join(
            || self.in_parallel(axis, first, windows.0, records.0, visit),
            || self.in_parallel(axis, second, windows.1, records.1, visit),
        );
    }

    /// The block that one thread takes after this one. At the end it lies outside the image.
    fn after(self, i: usize, j: usize) -> Rect {
        let (period, columns) = (self.period(), self.shape().1);
        match j % period + 1 {
            _ if j + period < columns => self.block(i, j + period),
            colour if colour < period.min(columns) => self.block(i, colour),
            _ => self.block(i + period, 0),
        }
    }

    fn period(self) -> usize {
        1 + (2 * self.margin).div_ceil(self.side)
    }

    fn block(self, i: usize, j: usize) -> Rect {
        Rect { rows: self.span(Axis(0), i), columns: self.span(Axis(1), j) }
    }

    fn span(self, axis: Axis, index: usize) -> Span {
        let whole = Span::from(index * self.side..(index + 1) * self.side);
        whole.shifted(-(self.shift[axis.0] as isize)).intersect(self.extent(axis))
    }

    fn extent(self, axis: Axis) -> Span {
        let domain = self.engine.domain();
        [domain.rows, domain.columns][axis.0]
    }
}
