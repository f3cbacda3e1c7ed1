# What `bobbin serve` accepts, so that the chart can refuse the rest of relay.flags before a pod fails.
# generated/flags.yaml gives each flag its type. A pattern must match the whole value.
types:
  bool:
    pattern: '[01tTfF]|true|True|TRUE|false|False|FALSE'
    want: true or false
  int:
    pattern: '\+?([1-9](_?[0-9]){0,17}|0[0-7]{0,20}|0[xX][0-9a-fA-F]{1,15})'
    want: a whole number of 0 or more
  duration:
    pattern: '\+?(0|(([0-9]+\.?[0-9]*|\.[0-9]+)(ns|us|µs|ms|s|m|h))+)'
    want: a duration such as 500ms or 2m
  size:
    pattern: '(?i) *(([0-9]+\.?[0-9]*|\.[0-9]+) *[kmg]i?|(0+|[1-9][0-9]{0,17}(\.[0-9]*)?) *)b? *'
    want: a size such as 65536, 64KiB or 4Mi
flags:
  backend-hook-timeout: {atLeast: 1ns}
  backend-hooks: {pattern: '((connect|name|join)(,(connect|name|join))*)?', want: 'a list of connect, name and join'}
  backend-listen: &address {pattern: '(.*:[0-9]{1,5})?', want: 'an address such as :9000'}
  backend-tls-cert-file: {needs: backend-tls-key-file}
  backend-tls-key-file: {needs: backend-tls-cert-file}
  channels: {pattern: '()', want: 'possible here, where the relays watch the RelayChannels of their namespace'}
  cwdtp-key-hash: {pattern: ascii|utf-16le, want: ascii or utf-16le}
  link-interval: {atMost: 50ms}
  link-timeout: {atLeast: 600ms}
  messenger-listen: *address
  messenger-log-file: {needs: messenger-listen}
  sockety-listen: *address
  sockety-reply-timeout: {atLeast: 1ns}
  sockety-stall-timeout: {atLeast: 1ns}
  telehash-listen: {<<: *address, needs: telehash-key-file}
  tls-cert-file: {needs: tls-key-file}
  tls-key-file: {needs: tls-cert-file}
  token-jwks-refresh: {atLeast: 1s}
  udp-source-match: {pattern: exact|subnet|any, want: 'exact, subnet or any'}
