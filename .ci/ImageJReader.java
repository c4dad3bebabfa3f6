import ij.ImagePlus;
import ij.io.Opener;
import ij.measure.Calibration;

/** Prints a line for each TIFF file: its axes, its calibration and its planes' means, as ImageJ reads them. */
public class ImageJReader {
    public static void main(String[] paths) {
        for (String path : paths) {
            ImagePlus image = new Opener().openImage(path);
            Calibration sizes = image.getCalibration();
            StringBuilder means = new StringBuilder();
            for (int plane = 1; plane <= image.getStackSize(); plane++) {
                means.append(plane > 1 ? "," : "").append(image.getStack().getProcessor(plane).getStats().mean);
            }
            System.out.println(String.format(
                "{\"shape\":[%s,%s,%s],\"pixel\":[%s,%s],\"units\":[\"%s\",\"%s\"],\"interval\":%s,\"means\":[%s]}",
                image.getNFrames(), image.getNSlices(), image.getNChannels(), sizes.pixelWidth, sizes.pixelHeight,
                sizes.getXUnit().replace('\u00b5', 'u'), sizes.getYUnit().replace('\u00b5', 'u'),
                sizes.frameInterval, means));
        }
    }
}
