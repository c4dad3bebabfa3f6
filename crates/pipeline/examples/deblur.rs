//! Blurs a photograph, deblurs it, and prints one pixel with its error bar.
use mlwg_pipeline::{Boundary, Options, Psf, deblur, simulate};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("give the path of a sharp image")?;
    let image = mlwg_formats::read(path)?.crop(96..224, 192..320)?;
    let psf: Psf = "disk:radius=4".parse()?;
    let data = simulate(image.channels()[0].view(), &psf, 2.0, Boundary::Unknown, 0)?;

    let result = deblur(data.view(), &psf, &Options::new())?;
    let [mean, lower, upper] = [&result.mean, &result.lower, &result.upper].map(|x| x[[64, 64]]);
    println!("pixel (64, 64) is {mean:.1}, and with probability 0.9 from {lower:.1} to {upper:.1}");
    println!("converged: {}", result.summary.converged);
    Ok(())
}
