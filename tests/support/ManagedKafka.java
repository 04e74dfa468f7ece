import java.nio.charset.StandardCharsets;
import java.time.LocalDateTime;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Set;
import javax.security.auth.callback.Callback;
import javax.security.auth.login.AppConfigurationEntry;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.common.security.auth.AuthenticateCallbackHandler;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerToken;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerValidatorCallback;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Broker plugins that stand in for a managed service. */
public class ManagedKafka {
    /** Refuses segment settings, and messages over 8 MiB. */
    public static class Policy implements CreateTopicPolicy {
        public void validate(RequestMetadata request) {
            if (request.topic().startsWith("__")) return;
            request.configs().forEach((name, value) -> {
                boolean large = name.equals("max.message.bytes") && Long.parseLong(value) > 8 << 20;
                if (large || name.startsWith("segment."))
                    throw new PolicyViolationException(name + " is not allowed");
            });
        }

        public void configure(Map<String, ?> configs) {}

        public void close() {}
    }

    record Token(String value, Set<String> scope, long lifetimeMs, String principalName, Long startTimeMs)
            implements OAuthBearerToken {}

    /** Takes an MSK token, which is a signed URL, until it expires. It checks no signature. */
    public static class Validator implements AuthenticateCallbackHandler {
        public void handle(Callback[] callbacks) {
            for (Callback each : callbacks)
                if (each instanceof OAuthBearerValidatorCallback callback) validate(callback);
        }

        void validate(OAuthBearerValidatorCallback callback) {
            String url = new String(Base64.getUrlDecoder().decode(callback.tokenValue()), StandardCharsets.UTF_8);
            var format = DateTimeFormatter.ofPattern("yyyyMMdd'T'HHmmss'Z'");
            long signed = LocalDateTime.parse(field(url, "X-Amz-Date"), format).toEpochSecond(ZoneOffset.UTC);
            long expiry = 1000 * (signed + Long.parseLong(field(url, "X-Amz-Expires")));
            if (expiry < System.currentTimeMillis()) callback.error("invalid_token", null, null);
            else callback.token(new Token(callback.tokenValue(), Set.of(), expiry, "grow", 1000 * signed));
        }

        static String field(String url, String name) {
            return url.split(name + "=")[1].split("&")[0];
        }

        public void configure(Map<String, ?> configs, String mechanism, List<AppConfigurationEntry> entries) {}

        public void close() {}
    }
}
