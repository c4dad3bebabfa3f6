//! Every lag's products at once through the FFT, for chains that mix slowly.

use std::sync::Arc;

use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlannerScalar};

use super::layout::Layout;

#[derive(Clone)]
pub(super) struct Spectrum {
    layout: Layout,
    fft: Arc<dyn Fft<f64>>,
    signal: Vec<Complex64>,
    power: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Spectrum {
    pub(super) fn new(layout: Layout) -> Self {
        let size = (2 * layout.half).next_power_of_two();
        // The vector planners round differently from one processor to the next.
        let fft = FftPlannerScalar::new().plan_fft_forward(size);
        let zeros = |size| vec![Complex64::ZERO; size];
        let scratch = zeros(fft.get_inplace_scratch_len());
        Self { layout, fft, signal: zeros(size), power: zeros(size), scratch }
    }

    /// Writes the sums of `row[i] * row[i + lag]` over the rows of whole chains, for every lag.
    pub(super) fn lagged_products(&mut self, rows: &[f64], products: &mut [f64]) {
        let Layout { half, stride, .. } = self.layout;
        self.power.fill(Complex64::ZERO);
        // The real part of the autocorrelation of a + ib is that of a plus that of b.
        for chain in rows.chunks_exact(2 * stride) {
            let halves = chain[..half].iter().zip(&chain[stride..]);
            for (to, (&first, &second)) in self.signal.iter_mut().zip(halves) {
                *to = Complex64::new(first, second);
            }
            self.signal[half..].fill(Complex64::ZERO);
            self.fft.process_with_scratch(&mut self.signal, &mut self.scratch);
            for (power, amplitude) in self.power.iter_mut().zip(&self.signal) {
                power.re += amplitude.norm_sqr();
            }
        }
        // The power is real, so its forward and inverse transforms share their real part.
        self.fft.process_with_scratch(&mut self.power, &mut self.scratch);
        let scale = 1.0 / self.power.len() as f64;
        for (product, sum) in products.iter_mut().zip(&self.power) {
            *product = sum.re * scale;
        }
    }
}
