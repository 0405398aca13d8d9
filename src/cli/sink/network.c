/* Sends poses as OSC datagrams, or serves them to OpenIGTLink clients. */
#include <gio/gio.h>

#include "cli/base/command.h"
#include "cli/media/media.h"
#include "cli/sink/encoder.h"
#include "cli/sink/sink.h"

#define LOOPBACK "127.0.0.1"
#define IGTL_PORT 18944

/* A link that cannot keep up loses the oldest frames, and never holds up the detector. */
#define LEAKY_QUEUE                                                                                \
  "queue leaky=downstream max-size-buffers=256 max-size-bytes=0 max-size-time=0 silent=true"
/* A new client starts with the next frame. One that falls this far behind skips to the latest,
 * after the rest of the message that it is in. */
#define SERVER                                                                                     \
  "tcpserversink sync=false async=false enable-last-sample=false sync-method=latest "              \
  "buffers-soft-max=256 recover-policy=latest"
/* How long the last messages may take to leave. */
#define LAST_WAIT GST_SECOND

typedef struct {
  CliSink base;
  CliEncoder encoder;
  gchar *address;
  gboolean is_server;
} NetworkSink;

static gboolean add(CliSink *base, const CliFrame *frame, GError **error)
{
  NetworkSink *sink = (NetworkSink *)base;
  /* Anything but a file may be a camera, whose poses must not wait. */
  return cli_encoder_push(&sink->encoder, frame, frame->is_local_file && !frame->is_still,
                          sink->address, error);
}

/* The server ends its stream without waiting for its clients. */
static void wait_while_serving(GstElement *server, GstClockTime deadline)
{
  for (guint64 before = G_MAXUINT64, served; gst_util_get_timestamp() < deadline; before = served) {
    g_object_get(server, "bytes-served", &served, NULL);
    if (served == before)
      return;
    g_usleep(GST_TIME_AS_USECONDS(CLI_POLL_INTERVAL));
  }
}

static gboolean finish(CliSink *base, GError **error)
{
  NetworkSink *sink = (NetworkSink *)base;
  CliChain *chain = &sink->encoder.chain;
  GstClockTime deadline = gst_util_get_timestamp() + LAST_WAIT;
  cli_chain_end(chain);
  /* A failure to send must not cost the files. */
  g_autoptr(GError) problem = NULL;
  if (!cli_chain_check(chain, LAST_WAIT, sink->address, &problem))
    cli_warn("%s", problem->message);
  else if (sink->is_server)
    wait_while_serving(chain->tail, deadline);
  return TRUE;
}

static void free_sink(CliSink *base)
{
  NetworkSink *sink = (NetworkSink *)base;
  cli_chain_clear(&sink->encoder.chain);
  g_free(sink->address);
  g_free(sink);
}

/* The host as a number; IPv4 if it has both, since many receivers listen on nothing else. */
static GInetAddress *resolve(const gchar *host, GError **error)
{
  GInetAddress *number = g_inet_address_new_from_string(host);
  if (number)
    return number;
  g_autoptr(GResolver) resolver = g_resolver_get_default();
  GList *addresses = g_resolver_lookup_by_name(resolver, host, NULL, error);
  for (GList *item = addresses; item; item = item->next)
    if (!number || (g_inet_address_get_family(number) != G_SOCKET_FAMILY_IPV4 &&
                    g_inet_address_get_family(item->data) == G_SOCKET_FAMILY_IPV4))
      g_set_object(&number, item->data);
  g_resolver_free_addresses(addresses);
  return number;
}

static gboolean start(NetworkSink *sink, const gchar *format, const gchar *host, gint port,
                      GError **error)
{
  g_autoptr(GInetAddress) address = resolve(host, error);
  if (!address) {
    g_prefix_error(error, "%s: ", sink->address);
    return FALSE;
  }
  g_autofree gchar *number = g_inet_address_to_string(address);
  CliChain *chain = &sink->encoder.chain;
  cli_encoder_begin(&sink->encoder, format, error);
  cli_chain_append(chain, LEAKY_QUEUE, error);
  if (!cli_chain_append(chain, sink->is_server ? SERVER : "udpsink sync=false async=false", error))
    return FALSE;
  g_object_set(chain->tail, "host", number, "port", port, NULL);
  /* The socket that sends would otherwise be open on every interface. */
  if (!sink->is_server && g_inet_address_get_is_loopback(address))
    g_object_set(chain->tail, "bind-address", number, NULL);
  /* A server that cannot have its port starts all the same. */
  if (!cli_chain_start(chain, sink->address, error) ||
      !cli_chain_check(chain, 0, sink->address, error))
    return FALSE;
  if (sink->is_server) {
    g_object_get(chain->tail, "current-port", &port, NULL);
    cli_say("OpenIGTLink clients can connect to %s, port %d.", number, port);
  }
  return TRUE;
}

CliSink *cli_network_sink_new(const gchar *address, GError **error)
{
  g_autofree gchar *scheme = NULL;
  g_autofree gchar *user = NULL;
  g_autofree gchar *host = NULL;
  g_autofree gchar *path = NULL;
  g_autofree gchar *query = NULL;
  gint port = -1;
  gboolean is_uri = g_uri_split(address, G_URI_FLAGS_NONE, &scheme, &user, &host, &port, &path,
                                &query, NULL, NULL);
  gboolean is_server = is_uri && g_strcmp0(scheme, "igtl") == 0;
  gboolean is_osc = is_uri && g_strcmp0(scheme, "osc") == 0 && port > 0;
  if (!(is_server || is_osc) || !host || user || query || strlen(path) > 1) {
    g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
                "--send takes osc://HOST:PORT or igtl://ADDRESS:PORT, not '%s'", address);
    return NULL;
  }
  NetworkSink *sink = g_new(NetworkSink, 1);
  *sink = (NetworkSink){
      .base = {.add = add, .finish = finish, .free = free_sink},
      .address = g_strdup(address),
      .is_server = is_server,
  };
  if (start(sink, scheme, *host ? host : LOOPBACK, port < 0 ? IGTL_PORT : port, error))
    return &sink->base;
  free_sink(&sink->base);
  return NULL;
}
