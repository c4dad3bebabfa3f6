//! MALA, MALA-within-Gibbs and local HMC for image deblurring.
