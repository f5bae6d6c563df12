<abi-corpus version='2.1' architecture='elf-amd-x86_64' soname='libtm.so.1'>
<!-- SPDX-License-Identifier: MIT -->
  <elf-function-symbols>
    <elf-symbol name='tm_abort' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_abort_to' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_add_word' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_backend' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_become' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_begin' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_begin_with' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_commit' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_current_region' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_depth' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_floor' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_free' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_irrevocable' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_last_error' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_load_word' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_load_word_for_store' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_malloc' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_on_abort' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_on_commit' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_quiesce' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_read' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_region_alloc' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_region_check' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_region_close' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_region_contains' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_region_free' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_region_from_fd' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_region_offset' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_region_open' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_region_pointer' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_region_root' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_region_unlink' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_retry' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_retry_until' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_run' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_save' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_set_contention_handler' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_slow_load' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_slow_load_for_store' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_slow_read_conflict' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_slow_resume' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_slow_store' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_slow_write_conflict' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_stats' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_store_word' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
    <elf-symbol name='tm_write' version='TM_1' is-default-version='yes' type='func-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
  </elf-function-symbols>
  <elf-variable-symbols>
    <elf-symbol name='tm_fast' size='144' version='TM_1' is-default-version='yes' type='tls-type' binding='global-binding' visibility='default-visibility' is-defined='yes'/>
  </elf-variable-symbols>
  <abi-instr address-size='64' path='lib/access.c' language='LANG_C11'>
    <typedef-decl name='size_t' type-id='f0981eeb' id='b59d7dce'/>
    <type-decl name='unsigned long int' size-in-bits='64' id='f0981eeb'/>
    <pointer-type-def type-id='48b5725f' size-in-bits='64' id='eaa32e2f'/>
    <type-decl name='void' id='48b5725f'/>
    <function-decl name='tm_read' mangled-name='tm_read' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_read@@TM_1'>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <return type-id='48b5725f'/>
    </function-decl>
    <function-decl name='tm_write' mangled-name='tm_write' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_write@@TM_1'>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <return type-id='48b5725f'/>
    </function-decl>
  </abi-instr>
  <abi-instr address-size='64' path='lib/action.c' language='LANG_C11'>
    <pointer-type-def type-id='c5c76c9c' size-in-bits='64' id='b7f9d8e6'/>
    <function-decl name='tm_on_commit' mangled-name='tm_on_commit' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_on_commit@@TM_1'>
      <parameter type-id='b7f9d8e6'/>
      <parameter type-id='eaa32e2f'/>
      <return type-id='48b5725f'/>
    </function-decl>
    <function-decl name='tm_on_abort' mangled-name='tm_on_abort' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_on_abort@@TM_1'>
      <parameter type-id='b7f9d8e6'/>
      <parameter type-id='eaa32e2f'/>
      <return type-id='48b5725f'/>
    </function-decl>
    <function-decl name='tm_save' mangled-name='tm_save' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_save@@TM_1'>
      <parameter type-id='eaa32e2f'/>
      <parameter type-id='b59d7dce'/>
      <return type-id='48b5725f'/>
    </function-decl>
    <function-type size-in-bits='64' id='c5c76c9c'>
      <parameter type-id='eaa32e2f'/>
      <return type-id='48b5725f'/>
    </function-type>
  </abi-instr>
  <abi-instr address-size='64' path='lib/add.c' language='LANG_C11'>
    <typedef-decl name='__uint64_t' type-id='f0981eeb' id='8910171f'/>
    <typedef-decl name='uint64_t' type-id='8910171f' id='9c313c2d'/>
    <qualified-type-def type-id='48b5725f' volatile='yes' id='b0b3cbf9'/>
    <pointer-type-def type-id='b0b3cbf9' size-in-bits='64' id='fe09dd29'/>
    <function-decl name='tm_add_word' mangled-name='tm_add_word' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_add_word@@TM_1'>
      <parameter type-id='fe09dd29'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='9c313c2d'/>
      <return type-id='48b5725f'/>
    </function-decl>
  </abi-instr>
  <abi-instr address-size='64' path='lib/alloc.c' language='LANG_C11'>
    <function-decl name='tm_region_alloc' mangled-name='tm_region_alloc' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_region_alloc@@TM_1'>
      <parameter type-id='b59d7dce'/>
      <return type-id='eaa32e2f'/>
    </function-decl>
    <function-decl name='tm_region_free' mangled-name='tm_region_free' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_region_free@@TM_1'>
      <parameter type-id='eaa32e2f'/>
      <return type-id='48b5725f'/>
    </function-decl>
  </abi-instr>
  <abi-instr address-size='64' path='lib/backend.c' language='LANG_C11'>
    <type-decl name='char' size-in-bits='8' id='a84c031d'/>
    <qualified-type-def type-id='a84c031d' const='yes' id='9b45d938'/>
    <pointer-type-def type-id='9b45d938' size-in-bits='64' id='80f4b756'/>
    <function-decl name='tm_backend' mangled-name='tm_backend' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_backend@@TM_1'>
      <return type-id='80f4b756'/>
    </function-decl>
  </abi-instr>
  <abi-instr address-size='64' path='lib/begin.c' language='LANG_C11'>
    <type-decl name='int' size-in-bits='32' id='95e97e5e'/>
    <type-decl name='unsigned int' size-in-bits='32' id='f0981eec'/>
    <pointer-type-def type-id='9efbfb11' size-in-bits='64' id='b9b212f5'/>
    <function-decl name='tm_run' mangled-name='tm_run' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_run@@TM_1'>
      <parameter type-id='f0981eec'/>
      <parameter type-id='b9b212f5'/>
      <parameter type-id='eaa32e2f'/>
      <return type-id='95e97e5e'/>
    </function-decl>
    <function-decl name='tm_depth' mangled-name='tm_depth' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_depth@@TM_1'>
      <return type-id='f0981eec'/>
    </function-decl>
    <function-decl name='tm_floor' mangled-name='tm_floor' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_floor@@TM_1'>
      <return type-id='f0981eec'/>
    </function-decl>
    <function-decl name='tm_current_region' mangled-name='tm_current_region' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_current_region@@TM_1'>
      <return type-id='48b5725f'/>
    </function-decl>
    <function-type size-in-bits='64' id='9efbfb11'>
      <parameter type-id='eaa32e2f'/>
      <return type-id='95e97e5e'/>
    </function-type>
  </abi-instr>
  <abi-instr address-size='64' path='lib/check.c' language='LANG_C11'>
    <class-decl name='tm_region_usage' size-in-bits='256' is-struct='yes' visibility='default' id='a6fca6b7'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='size' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='64'>
        <var-decl name='used' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='128'>
        <var-decl name='free' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='192'>
        <var-decl name='objects' type-id='9c313c2d' visibility='default'/>
      </data-member>
    </class-decl>
    <pointer-type-def type-id='a6fca6b7' size-in-bits='64' id='f7075f6f'/>
    <function-decl name='tm_region_check' mangled-name='tm_region_check' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_region_check@@TM_1'>
      <parameter type-id='f7075f6f'/>
      <parameter type-id='b59d7dce'/>
      <return type-id='95e97e5e'/>
    </function-decl>
  </abi-instr>
  <abi-instr address-size='64' path='lib/commit.c' language='LANG_C11'>
    <function-decl name='tm_commit' mangled-name='tm_commit' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_commit@@TM_1'>
      <return type-id='48b5725f'/>
    </function-decl>
  </abi-instr>
  <abi-instr address-size='64' path='lib/conflict.c' language='LANG_C11'>
    <typedef-decl name='__u64' type-id='f0981eed' id='d3130597'/>
    <type-decl name='unsigned long long int' size-in-bits='64' id='f0981eed'/>
    <function-decl name='tm_slow_read_conflict' mangled-name='tm_slow_read_conflict' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_slow_read_conflict@@TM_1'>
      <parameter type-id='d3130597'/>
      <return type-id='48b5725f'/>
    </function-decl>
    <function-decl name='tm_slow_write_conflict' mangled-name='tm_slow_write_conflict' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_slow_write_conflict@@TM_1'>
      <parameter type-id='d3130597'/>
      <return type-id='48b5725f'/>
    </function-decl>
  </abi-instr>
  <abi-instr address-size='64' path='lib/contention.c' language='LANG_C11'>
    <enum-decl name='tm_decision' id='820b02ba'>
      <underlying-type type-id='9cac1fee'/>
      <enumerator name='TM_STALL' value='0'/>
      <enumerator name='TM_BACK_OFF' value='1'/>
      <enumerator name='TM_ABORT' value='2'/>
    </enum-decl>
    <class-decl name='tm_conflict' size-in-bits='128' is-struct='yes' visibility='default' id='e1f26b85'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='address' type-id='fe09dd29' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='64'>
        <var-decl name='write' type-id='95e97e5e' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='96'>
        <var-decl name='attempt' type-id='f0981eec' visibility='default'/>
      </data-member>
    </class-decl>
    <typedef-decl name='tm_contention_handler' type-id='c5562786' id='7aa71c06'/>
    <type-decl name='unnamed-enum-underlying-type-32' is-anonymous='yes' size-in-bits='32' alignment-in-bits='32' id='9cac1fee'/>
    <qualified-type-def type-id='e1f26b85' const='yes' id='1be4c1d2'/>
    <pointer-type-def type-id='1be4c1d2' size-in-bits='64' id='e11d5968'/>
    <pointer-type-def type-id='7aa71c06' size-in-bits='64' id='b46b3f7d'/>
    <function-decl name='tm_set_contention_handler' mangled-name='tm_set_contention_handler' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_set_contention_handler@@TM_1'>
      <parameter type-id='b46b3f7d'/>
      <return type-id='b46b3f7d'/>
    </function-decl>
    <function-type size-in-bits='64' id='c5562786'>
      <parameter type-id='e11d5968'/>
      <return type-id='820b02ba'/>
    </function-type>
  </abi-instr>
  <abi-instr address-size='64' path='lib/error.c' language='LANG_C11'>
    <function-decl name='tm_last_error' mangled-name='tm_last_error' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_last_error@@TM_1'>
      <return type-id='80f4b756'/>
    </function-decl>
  </abi-instr>
  <abi-instr address-size='64' path='lib/heap.c' language='LANG_C11'>
    <function-decl name='tm_malloc' mangled-name='tm_malloc' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_malloc@@TM_1'>
      <parameter type-id='b59d7dce'/>
      <return type-id='eaa32e2f'/>
    </function-decl>
    <function-decl name='tm_free' mangled-name='tm_free' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_free@@TM_1'>
      <parameter type-id='eaa32e2f'/>
      <return type-id='48b5725f'/>
    </function-decl>
    <function-decl name='tm_quiesce' mangled-name='tm_quiesce' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_quiesce@@TM_1'>
      <return type-id='48b5725f'/>
    </function-decl>
  </abi-instr>
  <abi-instr address-size='64' path='lib/irrevocable.c' language='LANG_C11'>
    <function-decl name='tm_irrevocable' mangled-name='tm_irrevocable' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_irrevocable@@TM_1'>
      <return type-id='f0981eec'/>
    </function-decl>
    <function-decl name='tm_become' mangled-name='tm_become' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_become@@TM_1'>
      <parameter type-id='f0981eec'/>
      <return type-id='48b5725f'/>
    </function-decl>
  </abi-instr>
  <abi-instr address-size='64' path='lib/region.c' language='LANG_C11'>
    <typedef-decl name='__mode_t' type-id='f0981eec' id='e1c52942'/>
    <typedef-decl name='mode_t' type-id='e1c52942' id='d50d396c'/>
    <function-decl name='tm_region_from_fd' mangled-name='tm_region_from_fd' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_region_from_fd@@TM_1'>
      <parameter type-id='95e97e5e'/>
      <parameter type-id='b59d7dce'/>
      <return type-id='48b5725f'/>
    </function-decl>
    <function-decl name='tm_region_open' mangled-name='tm_region_open' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_region_open@@TM_1'>
      <parameter type-id='80f4b756'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='95e97e5e'/>
      <parameter type-id='d50d396c'/>
      <return type-id='48b5725f'/>
    </function-decl>
    <function-decl name='tm_region_close' mangled-name='tm_region_close' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_region_close@@TM_1'>
      <return type-id='95e97e5e'/>
    </function-decl>
    <function-decl name='tm_region_unlink' mangled-name='tm_region_unlink' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_region_unlink@@TM_1'>
      <parameter type-id='80f4b756'/>
      <return type-id='95e97e5e'/>
    </function-decl>
    <function-decl name='tm_region_contains' mangled-name='tm_region_contains' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_region_contains@@TM_1'>
      <parameter type-id='fe09dd29'/>
      <return type-id='95e97e5e'/>
    </function-decl>
    <function-decl name='tm_region_offset' mangled-name='tm_region_offset' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_region_offset@@TM_1'>
      <parameter type-id='eaa32e2f'/>
      <return type-id='9c313c2d'/>
    </function-decl>
    <function-decl name='tm_region_pointer' mangled-name='tm_region_pointer' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_region_pointer@@TM_1'>
      <parameter type-id='9c313c2d'/>
      <return type-id='eaa32e2f'/>
    </function-decl>
  </abi-instr>
  <abi-instr address-size='64' path='lib/retry.c' language='LANG_C11'>
    <type-decl name='long int' size-in-bits='64' id='95e97e5f'/>
    <class-decl name='timespec' size-in-bits='128' is-struct='yes' visibility='default' id='a9c79a1f'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='tv_sec' type-id='65eda9c0' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='64'>
        <var-decl name='tv_nsec' type-id='03085adc' visibility='default'/>
      </data-member>
    </class-decl>
    <typedef-decl name='__syscall_slong_t' type-id='95e97e5f' id='03085adc'/>
    <typedef-decl name='__time_t' type-id='95e97e5f' id='65eda9c0'/>
    <qualified-type-def type-id='a9c79a1f' const='yes' id='cd087e36'/>
    <pointer-type-def type-id='cd087e36' size-in-bits='64' id='e05e8614'/>
    <function-decl name='tm_retry' mangled-name='tm_retry' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_retry@@TM_1'>
      <return type-id='48b5725f'/>
    </function-decl>
    <function-decl name='tm_retry_until' mangled-name='tm_retry_until' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_retry_until@@TM_1'>
      <parameter type-id='e05e8614'/>
      <return type-id='48b5725f'/>
    </function-decl>
  </abi-instr>
  <abi-instr address-size='64' path='lib/rollback.c' language='LANG_C11'>
    <function-decl name='tm_abort' mangled-name='tm_abort' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_abort@@TM_1'>
      <parameter type-id='95e97e5e'/>
      <return type-id='48b5725f'/>
    </function-decl>
    <function-decl name='tm_abort_to' mangled-name='tm_abort_to' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_abort_to@@TM_1'>
      <parameter type-id='f0981eec'/>
      <parameter type-id='95e97e5e'/>
      <return type-id='48b5725f'/>
    </function-decl>
  </abi-instr>
  <abi-instr address-size='64' path='lib/root.c' language='LANG_C11'>
    <function-decl name='tm_region_root' mangled-name='tm_region_root' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_region_root@@TM_1'>
      <parameter type-id='b59d7dce'/>
      <return type-id='eaa32e2f'/>
    </function-decl>
  </abi-instr>
  <abi-instr address-size='64' path='lib/running.c' language='LANG_C11'>
    <function-decl name='tm_slow_resume' mangled-name='tm_slow_resume' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_slow_resume@@TM_1'>
      <return type-id='48b5725f'/>
    </function-decl>
  </abi-instr>
  <abi-instr address-size='64' path='lib/thread.c' language='LANG_C11'>
    <array-type-def dimensions='1' type-id='d315442e' size-in-bits='4194304' id='210a680a'>
      <subrange length='262144' type-id='f0981eeb' id='67de4cb2'/>
    </array-type-def>
    <array-type-def dimensions='1' type-id='d315442e' size-in-bits='131072' id='597f4355'>
      <subrange length='8192' type-id='f0981eeb' id='c88f397d'/>
    </array-type-def>
    <array-type-def dimensions='1' type-id='3f1a6b60' size-in-bits='8388608' id='0c0778a0'>
      <subrange length='262144' type-id='f0981eeb' id='67de4cb2'/>
    </array-type-def>
    <array-type-def dimensions='1' type-id='3f1a6b60' size-in-bits='64' id='839e8989'>
      <subrange length='2' type-id='f0981eeb' id='52efc4ef'/>
    </array-type-def>
    <array-type-def dimensions='1' type-id='d3130597' size-in-bits='8192' id='4e5af2dd'>
      <subrange length='128' type-id='f0981eeb' id='1eb1687a'/>
    </array-type-def>
    <array-type-def dimensions='1' type-id='d3130597' size-in-bits='896' id='f2452d9b'>
      <subrange length='14' type-id='f0981eeb' id='48882d96'/>
    </array-type-def>
    <array-type-def dimensions='1' type-id='d3130597' size-in-bits='960' id='f647727e'>
      <subrange length='15' type-id='f0981eeb' id='8484ba73'/>
    </array-type-def>
    <array-type-def dimensions='1' type-id='d3130597' size-in-bits='16779264' id='113a09f8'>
      <subrange length='262176' type-id='f0981eeb' id='60e01ca1'/>
    </array-type-def>
    <array-type-def dimensions='1' type-id='d3130597' size-in-bits='262144' id='d25009e1'>
      <subrange length='4096' type-id='f0981eeb' id='bc1b5ddc'/>
    </array-type-def>
    <array-type-def dimensions='1' type-id='d3130597' size-in-bits='31488' id='146b20af'>
      <subrange length='492' type-id='f0981eeb' id='52575ac4'/>
    </array-type-def>
    <array-type-def dimensions='1' type-id='d3130597' size-in-bits='6144' id='8f63184d'>
      <subrange length='96' type-id='f0981eeb' id='1df62250'/>
    </array-type-def>
    <class-decl name='tm_counters' size-in-bits='1792' is-struct='yes' visibility='default' id='e5e2910e'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='commits' type-id='d3130597' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='64'>
        <var-decl name='aborts' type-id='d3130597' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='128'>
        <var-decl name='stalls' type-id='d3130597' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='192'>
        <var-decl name='switches' type-id='d3130597' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='256'>
        <var-decl name='migrations' type-id='d3130597' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='320'>
        <var-decl name='revoked' type-id='d3130597' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='384'>
        <var-decl name='aborts_cycle' type-id='d3130597' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='448'>
        <var-decl name='aborts_explicit' type-id='d3130597' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='512'>
        <var-decl name='aborts_retry' type-id='d3130597' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='576'>
        <var-decl name='aborts_snapshot' type-id='d3130597' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='640'>
        <var-decl name='false_hits' type-id='d3130597' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='704'>
        <var-decl name='summary_hits' type-id='d3130597' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='768'>
        <var-decl name='summary_false_hits' type-id='d3130597' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='832'>
        <var-decl name='reserved' type-id='f647727e' visibility='default'/>
      </data-member>
    </class-decl>
    <class-decl name='tm_fast' size-in-bits='1152' is-struct='yes' visibility='default' id='49008891'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='low' type-id='e475ab95' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='64'>
        <var-decl name='snapshot_span' type-id='e475ab95' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='128'>
        <var-decl name='load_span' type-id='e475ab95' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='192'>
        <var-decl name='store_span' type-id='e475ab95' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='256'>
        <var-decl name='base' type-id='e475ab95' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='320'>
        <var-decl name='directory' type-id='30dcd536' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='384'>
        <var-decl name='snapshot' type-id='d3130597' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='448'>
        <var-decl name='nr_seen' type-id='d3130597' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='512'>
        <var-decl name='guard' type-id='ec16d984' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='640'>
        <var-decl name='signature' type-id='30dcd536' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='704'>
        <var-decl name='traps' type-id='d3130597' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='768'>
        <var-decl name='stack_mark' type-id='e475ab95' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='832'>
        <var-decl name='view' type-id='b2d87642' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1024'>
        <var-decl name='id' type-id='3f1a6b60' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1056'>
        <var-decl name='claim' type-id='3f1a6b60' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1088'>
        <var-decl name='max_undo' type-id='3f1a6b60' visibility='default'/>
      </data-member>
    </class-decl>
    <class-decl name='tm_guard' size-in-bits='128' is-struct='yes' visibility='default' id='ec16d984'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='log' type-id='2f3d46cf' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='64'>
        <var-decl name='rseq_cs' type-id='30dcd536' visibility='default'/>
      </data-member>
    </class-decl>
    <class-decl name='tm_log' size-in-bits='16793600' is-struct='yes' visibility='default' id='f357d5a7'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='revoked' type-id='3f1a6b60' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='32'>
        <var-decl name='top' type-id='d69f4d73' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='128'>
        <var-decl name='irrevocable' type-id='3f1a6b60' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='160'>
        <var-decl name='patience' type-id='3f1a6b60' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='192'>
        <var-decl name='watched' type-id='3f1a6b60' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='224'>
        <var-decl name='evicted' type-id='3f1a6b60' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='256'>
        <var-decl name='counters' type-id='e5e2910e' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='2048'>
        <var-decl name='watchers' type-id='4e5af2dd' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='10240'>
        <var-decl name='pad1' type-id='8f63184d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='16384'>
        <var-decl name='reads' type-id='0c0778a0' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='8404992'>
        <var-decl name='writes' type-id='0c0778a0' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='16793600'>
        <var-decl name='undo' type-id='33318421' visibility='default'/>
      </data-member>
    </class-decl>
    <class-decl name='tm_marks' size-in-bits='96' is-struct='yes' visibility='default' id='d69f4d73'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='nr_reads' type-id='3f1a6b60' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='32'>
        <var-decl name='nr_writes' type-id='3f1a6b60' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='64'>
        <var-decl name='nr_undo' type-id='3f1a6b60' visibility='default'/>
      </data-member>
    </class-decl>
    <class-decl name='tm_member' size-in-bits='294912' is-struct='yes' visibility='default' id='60b12e85'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='serial' type-id='3f1a6b60' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='32'>
        <var-decl name='wanted' type-id='3f1a6b60' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='64'>
        <var-decl name='reads' type-id='3f1a6b60' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='96'>
        <var-decl name='off_cpu' type-id='3f1a6b60' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='128'>
        <var-decl name='pad0' type-id='f2452d9b' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1024'>
        <var-decl name='age' type-id='d3130597' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1088'>
        <var-decl name='waits_for' type-id='d3130597' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1152'>
        <var-decl name='wait_slot' type-id='3f1a6b60' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1184'>
        <var-decl name='wait_write' type-id='3f1a6b60' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1216'>
        <var-decl name='wait_key' type-id='d3130597' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1280'>
        <var-decl name='pad1' type-id='146b20af' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='32768'>
        <var-decl name='signature' type-id='d25009e1' visibility='default'/>
      </data-member>
    </class-decl>
    <class-decl name='tm_sched' size-in-bits='4333824' is-struct='yes' visibility='default' id='0d8f87de'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='moves' type-id='3f1a6b60' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='32'>
        <var-decl name='nr_running' type-id='3f1a6b60' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='64'>
        <var-decl name='nr_suspended' type-id='3f1a6b60' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='96'>
        <var-decl name='nr_stalled' type-id='3f1a6b60' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='128'>
        <var-decl name='nr_contexts' type-id='3f1a6b60' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='160'>
        <var-decl name='solo' type-id='3f1a6b60' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='192'>
        <var-decl name='reserved' type-id='839e8989' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='256'>
        <var-decl name='running' type-id='597f4355' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='131328'>
        <var-decl name='suspended' type-id='4e5af2dd' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='139520'>
        <var-decl name='summary' type-id='210a680a' visibility='default'/>
      </data-member>
    </class-decl>
    <class-decl name='tm_shared' size-in-bits='16781312' is-struct='yes' visibility='default' id='94bedcee'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='clock' type-id='d3130597' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='64'>
        <var-decl name='pad0' type-id='f647727e' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1024'>
        <var-decl name='ages' type-id='d3130597' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='1088'>
        <var-decl name='pad1' type-id='f647727e' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='2048'>
        <var-decl name='directory' type-id='113a09f8' visibility='default'/>
      </data-member>
    </class-decl>
    <class-decl name='tm_stats' size-in-bits='832' is-struct='yes' visibility='default' id='c608b88a'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='commits' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='64'>
        <var-decl name='aborts' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='128'>
        <var-decl name='stalls' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='192'>
        <var-decl name='switches' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='256'>
        <var-decl name='migrations' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='320'>
        <var-decl name='revoked' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='384'>
        <var-decl name='aborts_cycle' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='448'>
        <var-decl name='aborts_explicit' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='512'>
        <var-decl name='aborts_retry' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='576'>
        <var-decl name='aborts_snapshot' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='640'>
        <var-decl name='false_hits' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='704'>
        <var-decl name='summary_hits' type-id='9c313c2d' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='768'>
        <var-decl name='summary_false_hits' type-id='9c313c2d' visibility='default'/>
      </data-member>
    </class-decl>
    <class-decl name='tm_undo' size-in-bits='128' is-struct='yes' visibility='default' id='46704671'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='where' type-id='d3130597' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='64'>
        <var-decl name='old' type-id='d3130597' visibility='default'/>
      </data-member>
    </class-decl>
    <class-decl name='tm_view' size-in-bits='192' is-struct='yes' visibility='default' id='b2d87642'>
      <data-member access='public' layout-offset-in-bits='0'>
        <var-decl name='sched' type-id='0d6dab8b' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='64'>
        <var-decl name='shared' type-id='c076d964' visibility='default'/>
      </data-member>
      <data-member access='public' layout-offset-in-bits='128'>
        <var-decl name='members' type-id='c23a8665' visibility='default'/>
      </data-member>
    </class-decl>
    <array-type-def dimensions='1' type-id='46704671' size-in-bits='infinite' id='33318421'>
      <subrange length='infinite' type-id='f0981eeb' id='031f2035'/>
    </array-type-def>
    <typedef-decl name='__u16' type-id='f0981eee' id='d315442e'/>
    <typedef-decl name='__u32' type-id='f0981eec' id='3f1a6b60'/>
    <typedef-decl name='uintptr_t' type-id='f0981eeb' id='e475ab95'/>
    <type-decl name='unsigned short int' size-in-bits='16' id='f0981eee'/>
    <pointer-type-def type-id='d3130597' size-in-bits='64' id='30dcd536'/>
    <qualified-type-def type-id='0d8f87de' const='yes' id='92abc903'/>
    <pointer-type-def type-id='92abc903' size-in-bits='64' id='0d6dab8b'/>
    <pointer-type-def type-id='f357d5a7' size-in-bits='64' id='2f3d46cf'/>
    <pointer-type-def type-id='60b12e85' size-in-bits='64' id='c23a8665'/>
    <pointer-type-def type-id='94bedcee' size-in-bits='64' id='c076d964'/>
    <pointer-type-def type-id='c608b88a' size-in-bits='64' id='77c01938'/>
    <var-decl name='tm_fast' type-id='49008891' mangled-name='tm_fast' visibility='default' elf-symbol-id='tm_fast@@TM_1'/>
    <function-decl name='tm_stats' mangled-name='tm_stats' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_stats@@TM_1'>
      <parameter type-id='77c01938'/>
      <parameter type-id='b59d7dce'/>
      <return type-id='95e97e5e'/>
    </function-decl>
  </abi-instr>
  <abi-instr address-size='64' path='lib/word.c' language='LANG_C11'>
    <type-decl name='signed char' size-in-bits='8' id='28577a57'/>
    <typedef-decl name='__int8_t' type-id='28577a57' id='2171a512'/>
    <typedef-decl name='int8_t' type-id='2171a512' id='ee31ee44'/>
    <pointer-type-def type-id='ee31ee44' size-in-bits='64' id='256d5229'/>
    <function-decl name='tm_slow_load' mangled-name='tm_slow_load' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_slow_load@@TM_1'>
      <parameter type-id='fe09dd29'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='256d5229'/>
      <return type-id='9c313c2d'/>
    </function-decl>
    <function-decl name='tm_slow_load_for_store' mangled-name='tm_slow_load_for_store' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_slow_load_for_store@@TM_1'>
      <parameter type-id='fe09dd29'/>
      <parameter type-id='b59d7dce'/>
      <return type-id='9c313c2d'/>
    </function-decl>
    <function-decl name='tm_slow_store' mangled-name='tm_slow_store' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_slow_store@@TM_1'>
      <parameter type-id='fe09dd29'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='9c313c2d'/>
      <return type-id='48b5725f'/>
    </function-decl>
    <function-decl name='tm_load_word' mangled-name='tm_load_word' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_load_word@@TM_1'>
      <parameter type-id='fe09dd29'/>
      <parameter type-id='b59d7dce'/>
      <return type-id='9c313c2d'/>
    </function-decl>
    <function-decl name='tm_load_word_for_store' mangled-name='tm_load_word_for_store' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_load_word_for_store@@TM_1'>
      <parameter type-id='fe09dd29'/>
      <parameter type-id='b59d7dce'/>
      <return type-id='9c313c2d'/>
    </function-decl>
    <function-decl name='tm_store_word' mangled-name='tm_store_word' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_store_word@@TM_1'>
      <parameter type-id='fe09dd29'/>
      <parameter type-id='b59d7dce'/>
      <parameter type-id='9c313c2d'/>
      <return type-id='48b5725f'/>
    </function-decl>
  </abi-instr>
  <abi-instr address-size='64' path='lib/x86_64.S' language='LANG_Mips_Assembler'>
    <function-decl name='tm_begin' mangled-name='tm_begin' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_begin@@TM_1'>
      <return type-id='48b5725f'/>
    </function-decl>
    <function-decl name='tm_begin_with' mangled-name='tm_begin_with' visibility='default' binding='global' size-in-bits='64' elf-symbol-id='tm_begin_with@@TM_1'>
      <return type-id='48b5725f'/>
    </function-decl>
  </abi-instr>
</abi-corpus>
