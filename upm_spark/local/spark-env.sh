# Written by `upm-spark setup`. Remove this line to keep your own changes.
# spark-submit starts Java before any Python code could check its version.
upm_java=$("${JAVA_HOME:+$JAVA_HOME/bin/}java" -fullversion 2>&1 | sed -En 's/.*full version "(1\.)?([0-9]+).*/\2/p')
case "$upm_java" in
  SUPPORTED|"") unset upm_java ;;
  *) echo "error: REFUSAL" >&2; exit 2 ;;
esac
