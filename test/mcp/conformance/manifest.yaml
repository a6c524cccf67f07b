# All that the Go SDK's conformance fixture offers. Every request is checked, and allowed.
actions: {use: []}
tools:
  test_simple_text: {uses: [{action: use}]}
  test_image_content: {uses: [{action: use}]}
  test_audio_content: {uses: [{action: use}]}
  test_embedded_resource: {uses: [{action: use}]}
  test_multiple_content_types: {uses: [{action: use}]}
  test_tool_with_logging: {uses: [{action: use}]}
  test_tool_with_progress: {uses: [{action: use}]}
  test_error_handling: {uses: [{action: use}]}
  test_sampling: {uses: [{action: use}]}
  test_elicitation: {uses: [{action: use}]}
  test_elicitation_sep1034_defaults: {uses: [{action: use}]}
  test_elicitation_sep1330_enums: {uses: [{action: use}]}
  json_schema_2020_12_tool: {uses: [{action: use}]}
  test_reconnection: {uses: [{action: use}]}
  test_x_mcp_header: {uses: [{action: use}]}
  test_missing_capability: {uses: [{action: use}]}
  test_streaming_elicitation: {uses: [{action: use}]}
  test_logging_tool: {uses: [{action: use}]}
  test_trigger_tool_change: {uses: [{action: use}]}
  test_trigger_prompt_change: {uses: [{action: use}]}
  test_input_required_result_elicitation: {uses: [{action: use}]}
  test_input_required_result_sampling: {uses: [{action: use}]}
  test_input_required_result_list_roots: {uses: [{action: use}]}
  test_input_required_result_request_state: {uses: [{action: use}]}
  test_input_required_result_multiple_inputs: {uses: [{action: use}]}
  test_input_required_result_multi_round: {uses: [{action: use}]}
  test_input_required_result_tampered_state: {uses: [{action: use}]}
  test_input_required_result_capabilities: {uses: [{action: use}]}
  __transient_tool_for_list_changed: {uses: [{action: use}]}
  # The suite calls these, and the fixture lacks them. Described, they get the fixture's own error.
  greet: {uses: [{action: use}]}
  slow_compute: {uses: [{action: use}]}
  failing_job: {uses: [{action: use}]}
  protocol_error_job: {uses: [{action: use}]}
  confirm_delete: {uses: [{action: use}]}
  multi_input: {uses: [{action: use}]}
resources:
  test://nonexistent-resource-for-conformance-testing: {uses: [{action: use}]}
  test://static-text: {uses: [{action: use}]}
  test://static-binary: {uses: [{action: use}]}
  test://watched-resource: {uses: [{action: use}]}
  test://template/{id}/data: {uses: [{action: use}]}
prompts:
  test_simple_prompt: {uses: [{action: use}]}
  test_prompt_with_arguments: {uses: [{action: use}]}
  test_prompt_with_embedded_resource: {uses: [{action: use}]}
  test_prompt_with_image: {uses: [{action: use}]}
  test_input_required_result_prompt: {uses: [{action: use}]}
  __transient_prompt_for_list_changed: {uses: [{action: use}]}
methods:
  completion/complete: {uses: [{action: use}]}
answers: {uses: [{action: use}]}
