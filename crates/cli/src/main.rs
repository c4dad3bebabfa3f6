//! The mlwg command: deblur an image and get an error bar on every pixel.

fn main() {}
