# Written by `upm-spark setup`. Remove this line to keep your own changes.
# spark-submit starts Java before any Python code could check its version.
upm_java=$("${JAVA_HOME:+$JAVA_HOME/bin/}java" -fullversion 2>&1 | sed -En 's/.*full version "(1\.)?([0-9]+).*/\2/p')
case "$upm_java" in
  SUPPORTED|"") unset upm_java ;;
  *) echo "error: REFUSAL" >&2; exit 2 ;;
esac

# The rest is for upm-spark's own jobs, and leaves every other use of this Spark as it is.
if [[ -z ${UPM_JVM_OPTIONS+set} && " $* " == *[\ /]match.py\ * ]]; then
  UPM_JVM_OPTIONS=$(PYTHON_PROGRAM -P -m upm_spark.local.launch "$SPARK_HOME" "$@" 2>/dev/null </dev/null)
  # Python's output reaches the terminal through the JVM, so only this script can tell.
  if [[ -t 1 ]]; then UPM_TERMINAL=1; fi
fi
if [[ -n ${UPM_JVM_OPTIONS-} ]]; then
  # Spark's scripts end with `exec java ...`, and no setting reaches two parts of that command.
  exec() {
    local words=("$1") word previous=""
    shift
    while IFS= read -r word; do words+=("$word"); done <<<"$UPM_JVM_OPTIONS"
    unset UPM_JVM_OPTIONS
    for word; do
      # A class-data archive allows a folder on the class path only after the jars.
      if [[ $previous == -cp && $word == "${SPARK_CONF_DIR%/}/:"* ]]; then word="${word#*:}:${word%%:*}"; fi
      # Only MLlib uses this module, and Java prints a warning for it.
      if [[ $word != --add-modules=jdk.incubator.vector ]]; then words+=("$word"); fi
      previous=$word
    done
    builtin exec "${words[@]}"
  }
  export -nf exec
fi
