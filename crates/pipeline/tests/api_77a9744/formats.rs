//! Every public item that release 77a9744 has added to `mlwg-formats`.

use std::fmt::{Debug, Display};
use std::io::{Seek, Write};
use std::ops::Range;

use mlwg_formats::{Error, Format, Image, PixelSize, Result, Selection, Stack, StackAxis};
use ndarray::Array2;

use crate::Plain;

fn _error() {
    variant!(Error::Stack { planes: Vec<(String, usize)> });
}

fn _image() {
    let _: fn(&Image) -> Option<PixelSize> = Image::pixel_size;
    let _: fn(&Image) -> bool = Image::is_srgb;
    let _: fn(&Image) -> &[String] = Image::warnings;
    let _: fn(Image, &str) -> Image = Image::with_history;
}

fn _pixel_size() {
    implements!(PixelSize: Plain + Clone + Copy + Debug + PartialEq + Display);
    let _: fn(&PixelSize, &PixelSize) -> Option<[f64; 2]> = PixelSize::ratio_to;
}

fn _selection(selection: Selection, name: impl Into<String>) -> Selection {
    Selection::with_extension(selection, name)
}

fn _stack() {
    implements!(Stack<'static>: Plain + Clone + Copy + Debug);
    fn _new<'a>(axes: &'a [StackAxis], like: Option<&'a Image>) -> Stack<'a> {
        Stack::new(axes, like)
    }
    fn _write(
        stack: &Stack<'_>,
        format: Format,
        file: impl Write + Seek,
        plane: impl FnMut(usize) -> Result<Vec<Array2<f64>>>,
    ) -> Result<()> {
        Stack::write(stack, format, file, plane)
    }
}

fn _stack_axis() {
    implements!(StackAxis: Plain + Clone + Debug);
    let _: fn(&StackAxis) -> Range<usize> = StackAxis::indices;
    let _: fn(&StackAxis) -> bool = StackAxis::is_depth;
    fn _range(name: impl Into<String>, indices: Range<usize>) -> StackAxis {
        StackAxis::range(name, indices)
    }
    fn _fixed(name: impl Into<String>, index: usize) -> StackAxis {
        StackAxis::fixed(name, index)
    }
}
