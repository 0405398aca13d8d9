/* Reads the address of --send, and sends poses as OSC datagrams. */
#include "cli/base/command.h"
#include "cli/sink/encoder.h"
#include "cli/sink/sink.h"

#define LOOPBACK "127.0.0.1"
#define IGTL_PORT 18944

/* A link that cannot keep up loses the oldest frames, and never holds up the detector. */
#define LEAKY_QUEUE                                                                                \
  "queue leaky=downstream max-size-buffers=256 max-size-bytes=0 max-size-time=0 silent=true"
/* How long the last messages may take to leave. */
#define LAST_WAIT GST_SECOND

typedef struct {
  CliSink base;
  CliEncoder encoder;
  gchar *address;
} NetworkSink;

static gboolean add(CliSink *base, const CliFrame *frame, GError **error)
{
  NetworkSink *sink = (NetworkSink *)base;
  return cli_encoder_push(&sink->encoder, frame, cli_network_is_paced(frame), sink->address, error);
}

static gboolean finish(CliSink *base, GError **error)
{
  NetworkSink *sink = (NetworkSink *)base;
  CliChain *chain = &sink->encoder.chain;
  cli_chain_end(chain);
  /* A failure to send must not cost the files. */
  g_autoptr(GError) problem = NULL;
  if (!cli_chain_check(chain, LAST_WAIT, sink->address, &problem))
    cli_warn("%s", problem->message);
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

static gboolean start(NetworkSink *sink, GInetAddress *host, gint port, GError **error)
{
  g_autofree gchar *number = g_inet_address_to_string(host);
  CliChain *chain = &sink->encoder.chain;
  cli_encoder_begin(&sink->encoder, "osc", error);
  cli_chain_append(chain, LEAKY_QUEUE, error);
  if (!cli_chain_append(chain, "udpsink sync=false async=false", error))
    return FALSE;
  g_object_set(chain->tail, "host", number, "port", port, NULL);
  /* The socket that sends would otherwise be open on every interface. */
  if (g_inet_address_get_is_loopback(host))
    g_object_set(chain->tail, "bind-address", number, NULL);
  return cli_chain_start(chain, NULL, error) && cli_chain_check(chain, 0, NULL, error);
}

static CliSink *new_osc_sink(const gchar *address, GInetAddress *host, gint port, GError **error)
{
  NetworkSink *sink = g_new(NetworkSink, 1);
  *sink = (NetworkSink){
      .base = {.add = add, .finish = finish, .free = free_sink},
      .address = g_strdup(address),
  };
  if (start(sink, host, port, error))
    return &sink->base;
  free_sink(&sink->base);
  return NULL;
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
  guint version = is_server && g_strcmp0(query, "version=2") == 0 ? 2 : 1;
  if (!(is_server || is_osc) || !host || user || (query && version == 1) || strlen(path) > 1) {
    g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
                "--send takes osc://HOST:PORT or igtl://ADDRESS:PORT[?version=2], not '%s'",
                address);
    return NULL;
  }
  g_autoptr(GInetAddress) number = resolve(*host ? host : LOOPBACK, error);
  CliSink *sink = NULL;
  if (number)
    sink = is_osc ? new_osc_sink(address, number, port, error)
                  : cli_server_sink_new(number, port < 0 ? IGTL_PORT : port, version, error);
  if (!sink)
    g_prefix_error(error, "%s: ", address);
  return sink;
}
