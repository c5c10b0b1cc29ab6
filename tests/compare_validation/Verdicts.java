import java.io.BufferedReader;
import java.io.File;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import org.neuroml.model.util.NeuroML2Validator;
import org.neuroml.model.util.NeuroMLConverter;

/**
 * Prints a verdict and its reasons for each path on the standard input. It calls the stages of `jnml -validate` itself,
 * since that command builds a new reader for each file, and ends at the first exception.
 */
public class Verdicts {
    public static void main(String[] arguments) throws Exception {
        var paths = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        var converter = new NeuroMLConverter();
        for (String path; (path = paths.readLine()) != null;) {
            String line;
            try {
                line = judge(new File(path).getCanonicalFile(), converter);
            } catch (Exception | StackOverflowError failure) {
                line = "invalid Thrown: " + failure;
                // A reader that has failed may keep some of its state.
                converter = failure instanceof StackOverflowError ? new NeuroMLConverter() : converter;
            }
            System.out.println("verdict: " + line.replaceAll("\\s+", " "));
        }
    }

    static String judge(File file, NeuroMLConverter converter) throws Exception {
        var validator = new NeuroML2Validator();
        validator.setBaseDirectory(file.getParentFile());
        validator.testValidityAgainstNeuroML2Schema(file);
        if (validator.isValid()) {
            validator.validateWithTests(converter.loadNeuroML(file, true, false));
        }
        String verdict = !validator.isValid() ? "invalid" : validator.hasWarnings() ? "warned" : "valid";
        return verdict + " " + validator.getValidity() + " " + validator.getWarnings();
    }
}
