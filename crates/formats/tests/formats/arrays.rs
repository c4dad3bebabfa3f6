use std::io;
use std::sync::Mutex;

use mlwg_formats::{
    Array, Error, Format, Image, Result, Selection, decode, decode_matrix, from_array,
    matrix_from_array,
};
use ndarray::{ArrayD, Axis, IxDyn, ShapeBuilder, s};
use ndarray_npy::WriteNpyExt;

/// An array whose values all differ, in C's or Fortran's order.
fn counting(shape: &[usize], is_fortran: bool) -> ArrayD<f64> {
    let values = (0..shape.iter().product()).map(|value: usize| value as f64).collect();
    ArrayD::from_shape_vec(IxDyn(shape).set_f(is_fortran), values).unwrap()
}

/// All that a caller can see of a picture or of its refusal.
fn seen(result: Result<Image>) -> String {
    match result {
        Ok(image) => {
            let values: Vec<_> = image.channels().iter().flatten().collect();
            format!("{} {:?} {:?} {values:?}", image.format(), image.shape(), image.type_maximum())
        }
        Err(error) => {
            let message = error.to_string();
            let of_array = message.replace("FITS files", "");
            let words = ["file", "save", "export", "--"];
            assert!(!words.iter().any(|word| of_array.contains(word)), "{message}");
            message
        }
    }
}

#[test]
fn an_array_gives_what_its_npy_file_gives() {
    #[rustfmt::skip]
    let shapes: [&[usize]; 20] = [
        &[], &[7], &[7, 1], &[1, 7], &[6, 7], &[1, 6, 1, 7], &[1, 1, 1], &[6, 7, 2], &[6, 7, 3],
        &[6, 7, 4], &[3, 6, 7], &[11, 12, 5], &[10, 12, 5], &[2, 6, 7, 3], &[2, 3, 6, 7],
        &[2, 3, 6, 7, 2], &[0], &[6, 0], &[0, 6, 7], &[20_000],
    ];
    let orders = |shape: &&[usize]| [false, true].map(|is_fortran| counting(shape, is_fortran));
    let mut arrays: Vec<_> = shapes.iter().flat_map(orders).collect();
    let mut rgba = counting(&[6, 7, 4], false);
    rgba.index_axis_mut(Axis(2), 3).fill(1.0);
    rgba[[2, 3, 0]] = f64::INFINITY;
    rgba.invert_axis(Axis(0));
    arrays.push(rgba);

    let mut selections = vec![Selection::default().with_extension("SCI")];
    for plane in [&[][..], &[0], &[1], &[1, 2], &[99]] {
        let plane = Selection::default().with_plane(plane.iter().copied());
        selections.extend([1, 3, 99].map(|channel| plane.clone().with_channel(channel)));
        selections.push(plane);
    }
    for array in &arrays {
        let mut file = Vec::new();
        array.write_npy(&mut file).unwrap();
        for chosen in &selections {
            let case = format!("{:?} {chosen:?}", array.dim());
            assert_eq!(seen(from_array(array, chosen)), seen(decode(&file, chosen)), "{case}");
            let matrix = seen(matrix_from_array(array, chosen));
            assert_eq!(matrix, seen(decode_matrix(&file, chosen)), "{case}");
        }
    }
}

#[test]
fn the_chosen_picture_is_the_slice_of_the_array() {
    let array = counting(&[2, 1, 3, 6, 7, 3], true);
    let selection = Selection::default().with_plane([1, 2]);
    let image = from_array(&array, &selection).unwrap();
    assert_eq!(image.channels(), [0, 1, 2].map(|colour| array.slice(s![1, 0, 2, .., .., colour])));
    assert_eq!(image.format(), Format::Npy);
    assert!(matches!(matrix_from_array(&array, &selection), Err(Error::Stack { .. })));
}

/// An array of bytes that notes what is asked of it, and always answers with 42 values.
struct Watched {
    shape: Vec<usize>,
    asked: Mutex<Vec<Vec<Option<usize>>>>,
}

impl Array for Watched {
    fn shape(&self) -> &[usize] {
        &self.shape
    }

    fn type_maximum(&self) -> Option<f64> {
        Some(255.0)
    }

    fn values(&self, at: &[Option<usize>]) -> io::Result<Vec<f64>> {
        self.asked.lock().unwrap().push(at.to_vec());
        Ok(vec![1.0; 42])
    }
}

#[test]
fn only_the_chosen_picture_is_read_and_only_within_the_limits() {
    let read = |shape: [usize; 3]| {
        let array = Watched { shape: shape.to_vec(), asked: Mutex::default() };
        let image = from_array(&array, &Selection::default().with_plane([5]));
        (image, array.asked.into_inner().unwrap())
    };
    let (image, asked) = read([1 << 30, 6, 7]);
    assert_eq!(image.unwrap().type_maximum(), Some(255.0));
    assert_eq!(asked, [[Some(5), None, None]]);

    let (image, asked) = read([9, 10_000, 10_000]);
    assert!(matches!(image, Err(Error::TooLarge(_))) && asked.is_empty());
    assert!(seen(read([9, 6, 8]).0).contains("42 values for 6 by 8 pixels"));
}
