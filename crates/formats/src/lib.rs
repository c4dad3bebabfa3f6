//! Images and point spread functions in and out of PNG, JPEG, TIFF, FITS, .npy and text.
