AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: carrierhook - Verizon ThingSpace and Sigfox callbacks as typed EventBridge events

Metadata:
  cfn-lint:
    config:
      ignore_checks: [W1054] # the condition OnAws means the plain string

Parameters:
  AlarmEmail:
    Type: String
    Default: ""
    Description: Where alarms are sent. Leave it empty, or write none, to subscribe to the topic yourself.
  TrialAddresses:
    Type: String
    Default: ""
    Description: Your own addresses, for trying the stack with `carrierhook send`. Comma-separated, or none.
    AllowedPattern: ^(|none|None|NONE|(((25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])\.){3}(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])(/(3[0-2]|[12]?[0-9]))?(,(?!$)|$))+)$
    ConstraintDescription: must be IPv4 addresses or CIDR blocks, with commas between them and no spaces or leading zeros, or none
  BusCommands:
    Type: String
    Default: ""
    Description: >-
      The actions that a command.requested event may ask for, comma-separated, or none. Whoever can put an event on
      the bus can then do these to any line: activate, suspend, restore, deactivate, plan, fields, sms, nidd, locate, upgrade.
    AllowedPattern: ^(|none|None|NONE|( *(activate|suspend|restore|deactivate|plan|fields|sms|nidd|locate|upgrade) *(,(?!$)|$))+)$
    ConstraintDescription: must be actions such as suspend,restore in lower case, or none
  ThingSpaceAddresses:
    Type: String
    Default: 137.117.33.109,168.62.173.153,3.87.163.45,3.91.119.203,54.197.62.209,35.165.205.14,54.200.43.232,34.216.81.234,68.128.212.217
    Description: The addresses from which ThingSpace calls.
    AllowedPattern: ^(((25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])\.){3}(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])(/(3[0-2]|[12]?[0-9]))?(,(?!$)|$))+$
    ConstraintDescription: must be IPv4 addresses or CIDR blocks, with commas between them and no spaces or leading zeros
  SigfoxAddresses:
    Type: String
    Default: 185.110.96.0/22
    Description: The addresses from which Sigfox calls.
    AllowedPattern: ^(((25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])\.){3}(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])(/(3[0-2]|[12]?[0-9]))?(,(?!$)|$))+$
    ConstraintDescription: must be IPv4 addresses or CIDR blocks, with commas between them and no spaces or leading zeros
  RetentionDays:
    Type: Number
    Default: 30
    MinValue: 4 # recovery looks three days back, and must still meet what it has stored
    MaxValue: 1800
    Description: How long messages, timelines and requests are kept.
  LogRetentionDays:
    Type: Number
    Default: 30
    AllowedValues: [1, 3, 5, 7, 14, 30, 60, 90, 180, 365, 731]
  Architecture:
    Type: String
    Default: arm64
    AllowedValues: [arm64, x86_64]
  Capacity:
    Type: String
    Default: "1000"
    AllowedValues: ["1000", "10000"]
    Description: Events a second that the tables, spool, publisher and tracker are sized for. See docs/performance.md.
  ThrottleRate:
    Type: Number
    Default: 1000
    MinValue: 1
    Description: Requests a second on each route. A throttled callback may be lost.
  ThrottleBurst:
    Type: Number
    Default: 1000 # an account's quota is 5,000, and 1,250 in some regions
    MinValue: 1
    MaxValue: 5000
    Description: Requests that each route takes at once.
  AccessLog:
    Type: String
    Default: "off"
    AllowedValues: ["off", "on"]
    Description: Logs each request's address and status. It needs API Gateway's account-wide logging role.
  SyncSchedule:
    Type: String
    Default: rate(6 hours)
    Description: How often the device lists are synced, as a Scheduler expression.
  ThingSpaceApiUrl:
    Type: String
    Default: https://thingspace.verizon.com/api
  SigfoxApiUrl:
    Type: String
    Default: https://api.sigfox.com/v2

Conditions:
  # The guided deploy cannot empty a parameter, so `none` stands for empty.
  HasTrialAddresses: !Not
    - !Or
      - !Equals [!Ref TrialAddresses, ""]
      - !Equals [!Ref TrialAddresses, none]
      - !Equals [!Ref TrialAddresses, None]
      - !Equals [!Ref TrialAddresses, NONE]
  HasAlarmEmail: !Not
    - !Or
      - !Equals [!Ref AlarmEmail, ""]
      - !Equals [!Ref AlarmEmail, none]
      - !Equals [!Ref AlarmEmail, None]
      - !Equals [!Ref AlarmEmail, NONE]
  # The local emulator refuses alarms that do arithmetic. In a condition it leaves this reference unresolved.
  OnAws: !Not [!Equals [!Ref AWS::AccountId, "AWS::AccountId"]]
  IsLarge: !Equals [!Ref Capacity, "10000"]
  WidensTheDoor: !And [!Condition IsLarge, !Equals [!Ref ThrottleRate, "1000"]]
  HasAccessLog: !Equals [!Ref AccessLog, "on"]

Globals:
  Function:
    Runtime: python3.13
    Architectures: [!Ref Architecture]
    Handler: app.handler
    MemorySize: 512
    Timeout: 28
    Layers: [!Ref SharedLayer]
    LoggingConfig:
      LogFormat: JSON
      SystemLogLevel: WARN # Lambda's lines about each invocation would add about $0.30 to a million callbacks
    Environment:
      Variables:
        STACK_NAME: !Ref AWS::StackName
        MESSAGES_TABLE: !Ref MessagesTable
        STATE_TABLE: !Ref StateTable
        BODIES_BUCKET: !Ref BodiesBucket
        FAILURES_BUCKET: !Ref FailuresBucket
        SPOOL_URL: !Ref SpoolQueue
        EVENT_BUS_NAME: !Ref EventBus
        THINGSPACE_SECRET: !Ref ThingSpaceSecret
        LOCATION_SECRET: !Ref LocationSecret
        SIGFOX_SECRET: !Ref SigfoxSecret
        CARRIER_API_SECRET: !Ref CarrierApiSecret
        SESSION_SECRET: !Ref SessionSecret
        RETENTION_DAYS: !Ref RetentionDays
        THINGSPACE_ADDRESSES: !Ref ThingSpaceAddresses
        SIGFOX_ADDRESSES: !Ref SigfoxAddresses
        TRIAL_ADDRESSES: !If [HasTrialAddresses, !Ref TrialAddresses, ""]
        THINGSPACE_API_URL: !Ref ThingSpaceApiUrl
        SIGFOX_API_URL: !Ref SigfoxApiUrl
        # `sam local invoke --env-vars` can only set variables that are declared.
        LOCAL_ENDPOINT_URL: ""

Resources:
  # The code that all functions share. It carries the binaries of both architectures.
  SharedLayer:
    Type: AWS::Serverless::LayerVersion
    Properties:
      LayerName: !Ref AWS::StackName
      ContentUri: layers/shared
      CompatibleRuntimes: [python3.13]
      CompatibleArchitectures: [arm64, x86_64]
      RetentionPolicy: Delete
    Metadata:
      BuildMethod: makefile
      BuildArchitecture: arm64

  # The door. Its policy stops strangers before they use Lambda concurrency.
  Api:
    Type: AWS::Serverless::Api
    Properties:
      Name: !Ref AWS::StackName
      StageName: v1
      OpenApiVersion: "3.0.1" # without it SAM deploys a second live stage
      AlwaysDeploy: true # a changed address list acts only after a new deployment
      EndpointConfiguration:
        Type: REGIONAL
      # Bodies arrive byte for byte, as a signature needs. CloudFormation spells a slash ~1; the emulator does not.
      BinaryMediaTypes: ["*~1*", !If [OnAws, !Ref AWS::NoValue, "*/*"]]
      MethodSettings:
        - ResourcePath: "/*"
          HttpMethod: "*"
          ThrottlingRateLimit: !If [WidensTheDoor, 10000, !Ref ThrottleRate]
          ThrottlingBurstLimit: !Ref ThrottleBurst
      AccessLogSetting: !If
        - HasAccessLog
        - DestinationArn: !Sub "arn:${AWS::Partition}:logs:${AWS::Region}:${AWS::AccountId}:log-group:${AccessLogs}"
          # No path and no error message, since either can hold a token.
          Format: >-
            {"at": $context.requestTimeEpoch, "address": "$context.identity.sourceIp",
            "method": "$context.httpMethod", "status": "$context.status",
            "reason": "$context.error.responseType", "gateway_request_id": "$context.requestId"}
        - !Ref AWS::NoValue
      Auth:
        ResourcePolicy:
          # A wildcard crosses slashes, so stage and method are spelled out.
          CustomStatements:
            - Effect: Allow
              Principal: "*"
              Action: execute-api:Invoke
              Resource: execute-api:/v1/POST/thingspace/*
              Condition:
                IpAddress:
                  aws:SourceIp: !Split
                    - ","
                    - !If [HasTrialAddresses, !Sub "${ThingSpaceAddresses},${TrialAddresses}", !Ref ThingSpaceAddresses]
            - Effect: Allow
              Principal: "*"
              Action: execute-api:Invoke
              Resource:
                - execute-api:/v1/GET/sigfox/*
                - execute-api:/v1/POST/sigfox/*
                - execute-api:/v1/PUT/sigfox/*
              Condition:
                IpAddress:
                  aws:SourceIp: !Split
                    - ","
                    - !If [HasTrialAddresses, !Sub "${SigfoxAddresses},${TrialAddresses}", !Ref SigfoxAddresses]
  AccessLogs:
    Type: AWS::Logs::LogGroup
    Condition: HasAccessLog
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  # Receivers: verify, make one write, answer.
  ConnectivityFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Receives ThingSpace Connectivity Management callbacks
      CodeUri: functions/connectivity
      LoggingConfig:
        LogGroup: !Ref ConnectivityLogs
      Policies:
        - !Ref WriteMessagesPolicy
        - Statement:
            - Effect: Allow
              Action: secretsmanager:GetSecretValue
              Resource: !GetAtt ThingSpaceSecret.Id
            - Effect: Allow
              Action: sqs:SendMessage
              Resource: !GetAtt SpoolQueue.Arn
      Events:
        Plain:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/thingspace/connectivity/{service}"}
        WithToken:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/thingspace/connectivity/{service}/{token}"}
  ConnectivityLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  LocationFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Receives ThingSpace Device Location callbacks
      CodeUri: functions/location
      LoggingConfig:
        LogGroup: !Ref LocationLogs
      Policies:
        - !Ref WriteMessagesPolicy
        - Statement:
            - Effect: Allow
              Action: secretsmanager:GetSecretValue
              Resource: !GetAtt LocationSecret.Id
            - Effect: Allow
              Action: sqs:SendMessage
              Resource: !GetAtt SpoolQueue.Arn
      Events:
        Signed:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/thingspace/location/{service}"}
  LocationLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  FirmwareFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Receives ThingSpace Software Management callbacks
      CodeUri: functions/firmware
      LoggingConfig:
        LogGroup: !Ref FirmwareLogs
      Policies:
        - !Ref WriteMessagesPolicy
        - Statement:
            - Effect: Allow
              Action: secretsmanager:GetSecretValue
              Resource: !GetAtt ThingSpaceSecret.Id
            - Effect: Allow
              Action: sqs:SendMessage
              Resource: !GetAtt SpoolQueue.Arn
      Events:
        Plain:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/thingspace/firmware/{version}"}
        WithToken:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/thingspace/firmware/{version}/{token}"}
  FirmwareLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  SigfoxFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Receives Sigfox callbacks, and answers with downlinks
      CodeUri: functions/sigfox
      LoggingConfig:
        LogGroup: !Ref SigfoxLogs
      Policies:
        - !Ref WriteMessagesPolicy
        - Statement:
            - Effect: Allow
              Action: secretsmanager:GetSecretValue
              Resource: !GetAtt SigfoxSecret.Id
            - Effect: Allow
              Action: sqs:SendMessage
              Resource: !GetAtt SpoolQueue.Arn
            - Effect: Allow
              Action: [dynamodb:Query]
              Resource: !GetAtt StateTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["profiles"]
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:PutItem]
              Resource: !GetAtt StateTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["downlinks#*"]
      Events:
        Get:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/sigfox/{kind}"}
        Post:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/sigfox/{kind}"}
        Put:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: PUT, Path: "/sigfox/{kind}"}
        GetDevice:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: GET, Path: "/sigfox/{kind}/{device}"}
        PostDevice:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/sigfox/{kind}/{device}"}
        PutDevice:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: PUT, Path: "/sigfox/{kind}/{device}"}
        Batch:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/sigfox/{kind}/batch"}
  SigfoxLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  # The credentials that carriers present. Never edit a GenerateSecretString or SecretString below:
  # CloudFormation would overwrite the live value.
  ThingSpaceSecret:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: Delete
    UpdateReplacePolicy: Retain
    Properties:
      Description: The username and password in ThingSpace callbacks
      GenerateSecretString:
        SecretStringTemplate: '{"format": 1, "username": "carrierhook"}'
        GenerateStringKey: current
        PasswordLength: 40
        ExcludePunctuation: true

  LocationSecret:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: Delete
    UpdateReplacePolicy: Retain
    Properties:
      Description: The keys that sign Device Location callbacks
      GenerateSecretString:
        SecretStringTemplate: '{"format": 1}'
        GenerateStringKey: current
        PasswordLength: 40
        ExcludePunctuation: true

  SigfoxSecret:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: Delete
    UpdateReplacePolicy: Retain
    Properties:
      Description: The token in Sigfox callbacks
      GenerateSecretString:
        SecretStringTemplate: '{"format": 1}'
        GenerateStringKey: current
        PasswordLength: 40
        ExcludePunctuation: true

  # Where messages are kept. The table is also the outbox; very large bodies go to the bucket.
  MessagesTable:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - {AttributeName: id, AttributeType: S}
      KeySchema:
        - {AttributeName: id, KeyType: HASH}
      TimeToLiveSpecification: {AttributeName: expires, Enabled: true}
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      StreamSpecification: {StreamViewType: NEW_IMAGE}
  BodiesBucket:
    Type: AWS::S3::Bucket
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true
      LifecycleConfiguration:
        Rules:
          - {Status: Enabled, ExpirationInDays: !Ref RetentionDays}

  # What it takes to write a message.
  WriteMessagesPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [dynamodb:PutItem, dynamodb:UpdateItem]
            Resource: !GetAtt MessagesTable.Arn
          - Effect: Allow
            Action: s3:PutObject
            Resource: !Sub "${BodiesBucket.Arn}/*"

  # The spool takes messages while the table does not.
  SpoolQueue:
    Type: AWS::SQS::Queue
    Properties:
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: 120
      SqsManagedSseEnabled: true
  DrainSpoolFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Moves spooled messages into the table
      CodeUri: functions/drain_spool
      Timeout: 60
      LoggingConfig:
        LogGroup: !Ref DrainSpoolLogs
      Policies:
        - !Ref WriteMessagesPolicy
        - Statement:
            - Effect: Allow
              Action: [sqs:ReceiveMessage, sqs:DeleteMessage, sqs:GetQueueAttributes]
              Resource: !GetAtt SpoolQueue.Arn
            - Effect: Allow # for a Sigfox callback that was spooled because its profile could not be read
              Action: dynamodb:Query
              Resource: !GetAtt StateTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["profiles"]
  DrainSpoolLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays
  DrainSpoolMapping:
    Type: AWS::Lambda::EventSourceMapping
    Properties:
      FunctionName: !Ref DrainSpoolFunction
      EventSourceArn: !GetAtt SpoolQueue.Arn
      BatchSize: 10
      FunctionResponseTypes: [ReportBatchItemFailures]
      ScalingConfig:
        MaximumConcurrency: !If [IsLarge, 200, 2] # a new account has 10 in all, and the receivers come first

  # From the stream to the bus. What keeps failing goes, whole, to the failures bucket.
  EventBus:
    Type: AWS::Events::EventBus
    # A bus with a subscriber's rule on it cannot be deleted, which would make `sam delete` fail.
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Name: !Ref AWS::StackName
  FailuresBucket:
    Type: AWS::S3::Bucket
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true

  # What it takes to read messages off the stream.
  ReadStreamPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: [dynamodb:DescribeStream, dynamodb:GetRecords, dynamodb:GetShardIterator]
            Resource: !GetAtt MessagesTable.StreamArn
          - Effect: Allow
            Action: dynamodb:ListStreams
            Resource: "*" # this action takes no resource
          - Effect: Allow
            Action: [dynamodb:Query, dynamodb:BatchGetItem]
            Resource: !GetAtt StateTable.Arn
            Condition:
              ForAllValues:StringLike:
                dynamodb:LeadingKeys: ["profiles", "codecs", "timeline#*"]
          - Effect: Allow
            Action: [dynamodb:GetItem, dynamodb:BatchWriteItem]
            Resource: !GetAtt StateTable.Arn
            Condition:
              ForAllValues:StringLike:
                dynamodb:LeadingKeys: ["progress"]
          - Effect: Allow
            Action: s3:GetObject
            Resource: !Sub "${BodiesBucket.Arn}/*"
          - Effect: Allow
            Action: s3:PutObject
            Resource: !Sub "${FailuresBucket.Arn}/*"
          - Effect: Allow
            Action: s3:ListBucket
            Resource: [!GetAtt BodiesBucket.Arn, !GetAtt FailuresBucket.Arn]

  PublishFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Publishes the events of each new or replayed message
      CodeUri: functions/publish
      Timeout: 900
      MemorySize: !If [IsLarge, 1769, 768]
      Environment:
        Variables:
          DELIVERY_QUEUE_URL: !Ref DeliveryQueue
      LoggingConfig:
        LogGroup: !Ref PublishLogs
      Policies:
        - !Ref ReadStreamPolicy
        - !Ref FileCardsPolicy # to find an event's tags, it first notes which identifiers are named together
        - Statement:
            - Effect: Allow
              Action: events:PutEvents
              Resource: !GetAtt EventBus.Arn
            - Effect: Allow
              Action: dynamodb:Query
              Resource: !GetAtt StateTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["destinations"]
            - Effect: Allow
              Action: sqs:SendMessage
              Resource: !GetAtt DeliveryQueue.Arn
  PublishLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays
  PublishMapping:
    Type: AWS::Lambda::EventSourceMapping
    Properties:
      FunctionName: !Ref PublishFunction
      EventSourceArn: !GetAtt MessagesTable.StreamArn
      StartingPosition: TRIM_HORIZON
      BatchSize: 500
      ParallelizationFactor: !If [IsLarge, 4, 1]
      MaximumBatchingWindowInSeconds: 1
      FunctionResponseTypes: [ReportBatchItemFailures]
      BisectBatchOnFunctionError: true
      MaximumRetryAttempts: -1 # any limit would end the retries before the age does
      MaximumRecordAgeInSeconds: 43200
      DestinationConfig:
        OnFailure:
          Destination: !GetAtt FailuresBucket.Arn
      FilterCriteria:
        Filters:
          - Pattern: '{"eventName": ["INSERT", "MODIFY"]}'

  # Devices, timelines, requests, downlinks, profiles and the jobs' progress.
  StateTable:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}
      TimeToLiveSpecification: {AttributeName: expires, Enabled: true}
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
  FileCardsPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action:
              - dynamodb:BatchGetItem
              - dynamodb:BatchWriteItem
              - dynamodb:PartiQLInsert
              - dynamodb:PartiQLUpdate
              - dynamodb:PutItem
              - dynamodb:UpdateItem
            Resource: !GetAtt StateTable.Arn
            Condition:
              ForAllValues:StringLike:
                dynamodb:LeadingKeys: ["cards#*", "fleet#*"]
  TrackFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Keeps device records, timelines and requests
      CodeUri: functions/track
      Timeout: 900
      MemorySize: !If [IsLarge, 1769, 768]
      LoggingConfig:
        LogGroup: !Ref TrackLogs
      Policies:
        - !Ref WriteMessagesPolicy # for the messages of incidents, and that an overdue device is back
        - !Ref ReadStreamPolicy
        - !Ref FileCardsPolicy
        - Statement:
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:BatchWriteItem]
              Resource: !GetAtt StateTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["cards#*", "timeline#*", "request#*", "log#*", "downlinks#*", "fleet#*", "watching#*"]
            - Effect: Allow
              Action: [dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:BatchWriteItem, dynamodb:PartiQLInsert, dynamodb:PartiQLUpdate]
              Resource: !GetAtt StateTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["usage#*"]
            - Effect: Allow
              Action: dynamodb:Scan # of keys only, to see that a new stack has nothing to migrate
              Resource: !GetAtt StateTable.Arn
              Condition:
                ForAllValues:StringEquals:
                  dynamodb:Attributes: [pk, sk]
                StringEquals:
                  dynamodb:Select: SPECIFIC_ATTRIBUTES
  TrackLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays
  TrackMapping:
    Type: AWS::Lambda::EventSourceMapping
    Properties:
      FunctionName: !Ref TrackFunction
      EventSourceArn: !GetAtt MessagesTable.StreamArn
      StartingPosition: TRIM_HORIZON
      BatchSize: 1000
      ParallelizationFactor: !If [IsLarge, 4, 1]
      MaximumBatchingWindowInSeconds: 15 # fewer, fuller batches are much cheaper
      FunctionResponseTypes: [ReportBatchItemFailures]
      BisectBatchOnFunctionError: true
      MaximumRetryAttempts: -1 # any limit would end the retries before the age does
      MaximumRecordAgeInSeconds: 43200
      DestinationConfig:
        OnFailure:
          Destination: !GetAtt FailuresBucket.Arn
      FilterCriteria:
        Filters:
          - Pattern: '{"eventName": ["INSERT", "MODIFY"]}'

  # What it takes, beside writing messages, to find out whether the tracker is behind.
  ProbePolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: sqs:GetQueueAttributes
            Resource: !GetAtt SpoolQueue.Arn
          - Effect: Allow
            Action: dynamodb:DescribeStream
            Resource: !GetAtt MessagesTable.StreamArn

  # The least that the tables are ready for at the large Capacity. As a property of theirs, it would fail the update
  # of a table that has grown past it.
  WarmTables:
    Type: Custom::WarmTables
    Condition: IsLarge
    Properties:
      ServiceToken: !GetAtt WarmTablesFunction.Arn
      ServiceTimeout: 1200
      MessagesTable: {WriteUnitsPerSecond: 15000}
      StateTable: {WriteUnitsPerSecond: 40000, ReadUnitsPerSecond: 30000}
  WarmTablesFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Raises the tables' warm throughput during a deploy
      CodeUri: functions/warm_tables
      Timeout: 900
      LoggingConfig:
        LogGroup: !Ref WarmTablesLogs
      Policies:
        - Statement:
            - Effect: Allow
              Action: [dynamodb:DescribeTable, dynamodb:UpdateTable]
              Resource: [!GetAtt MessagesTable.Arn, !GetAtt StateTable.Arn]
  WarmTablesLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  # Work that an event on the bus asks for. After its retries, such an event goes to the dead letters.
  DeadLetterQueue:
    Type: AWS::SQS::Queue
    Properties:
      MessageRetentionPeriod: 1209600
      SqsManagedSseEnabled: true
  QueueDownlinkFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Queues the downlink of a downlink.requested event
      CodeUri: functions/queue_downlink
      Timeout: 60
      DeadLetterQueue: {Type: SQS, TargetArn: !GetAtt DeadLetterQueue.Arn}
      LoggingConfig:
        LogGroup: !Ref QueueDownlinkLogs
      Policies:
        - !Ref WriteMessagesPolicy
        - Statement:
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:PutItem]
              Resource: !GetAtt StateTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["downlinks#*"]
            - Effect: Allow # a device can be given by its name
              Action: [dynamodb:GetItem, dynamodb:Query]
              Resource: !GetAtt StateTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["fleet#*"]
            - Effect: Allow # `data` goes through the codec of the device's profile
              Action: [dynamodb:Query, dynamodb:BatchGetItem]
              Resource: !GetAtt StateTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["profiles", "codecs", "cards#*"]
      Events:
        Requested:
          Type: EventBridgeRule
          Properties:
            EventBusName: !Ref EventBus
            Pattern:
              detail-type: [downlink.requested]
  QueueDownlinkLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  FetchLocationReportFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Fetches a location report when it is ready
      CodeUri: functions/fetch_location_report
      Timeout: 900
      DeadLetterQueue: {Type: SQS, TargetArn: !GetAtt DeadLetterQueue.Arn}
      LoggingConfig:
        LogGroup: !Ref FetchLocationReportLogs
      Policies:
        - !Ref WriteMessagesPolicy
        - !Ref CallCarriersPolicy
      Events:
        Ready:
          Type: EventBridgeRule
          Properties:
            EventBusName: !Ref EventBus
            Pattern:
              source: [carrierhook.thingspace]
              detail-type: [location.report_ready]
  FetchLocationReportLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  # Commands. The queue brings the bus's requests, and holds one message for each open command, which comes back
  # for every turn. So it has no redrive policy: a high receive count is normal.
  CommandQueue:
    Type: AWS::SQS::Queue
    Properties:
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: 360
      SqsManagedSseEnabled: true
  CommandRule:
    Type: AWS::Events::Rule
    Properties:
      EventBusName: !Ref EventBus
      EventPattern:
        detail-type: [command.requested]
      Targets:
        - {Id: queue, Arn: !GetAtt CommandQueue.Arn}
  CommandQueuePolicy:
    Type: AWS::SQS::QueuePolicy
    Properties:
      Queues: [!Ref CommandQueue]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: events.amazonaws.com}
            Action: sqs:SendMessage
            Resource: !GetAtt CommandQueue.Arn
            Condition:
              ArnEquals: {aws:SourceArn: !GetAtt CommandRule.Arn}
  RunCommandsFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Sends commands to ThingSpace, and follows each until it has finished
      CodeUri: functions/run_commands
      Timeout: 300 # below SENDER_LIFETIME_MILLIS in commands/running.py
      Environment:
        Variables:
          API_URL: !Sub "https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/v1"
          COMMAND_QUEUE_URL: !Ref CommandQueue
          BUS_COMMANDS: !Ref BusCommands
          MESSAGES_STREAM: !If [OnAws, !GetAtt MessagesTable.StreamArn, ""] # the emulator has one shard, and refuses the call
          LANES_PER_SHARD: !If [IsLarge, "4", "1"] # TrackMapping's ParallelizationFactor
      LoggingConfig:
        LogGroup: !Ref RunCommandsLogs
      Policies:
        - !Ref WriteMessagesPolicy
        - !Ref CallCarriersPolicy
        - !Ref ProbePolicy
        - Statement:
            - Effect: Allow
              Action: [sqs:SendMessage, sqs:ReceiveMessage, sqs:ChangeMessageVisibility, sqs:DeleteMessage, sqs:GetQueueAttributes]
              Resource: !GetAtt CommandQueue.Arn
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:BatchWriteItem]
              Resource: !GetAtt StateTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["command#*", "commands", "commands#*"]
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query]
              Resource: !GetAtt StateTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["cards#*", "fleet#*", "timeline#*", "request#*", "watching#arrived"]
            - Effect: Allow # for caps, which cannot write a watch or its approval
              Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query]
              Resource: !GetAtt StateTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["caps#*", "usage#*", "watching#conditions", "watching#incidents#*", "watching#undecided#*"]
            - Effect: Allow
              Action: [dynamodb:PutItem, dynamodb:BatchWriteItem]
              Resource: !GetAtt StateTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["caps#holds", "caps#counts", "watching#incidents#*", "watching#undecided#*"]
  RunCommandsLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays
  RunCommandsMapping:
    Type: AWS::Lambda::EventSourceMapping
    Properties:
      FunctionName: !Ref RunCommandsFunction
      EventSourceArn: !GetAtt CommandQueue.Arn
      BatchSize: 1
      FunctionResponseTypes: [ReportBatchItemFailures]
      ScalingConfig:
        MaximumConcurrency: 2 # the least that Lambda takes

  # Destinations. One queue brings new deliveries from the publisher. What cannot go at once is parked in the State
  # table, and the other queue holds a wake-up for it, which comes back for every turn. So neither has a redrive policy.
  DeliveryQueue:
    Type: AWS::SQS::Queue
    Properties:
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: 90
      SqsManagedSseEnabled: true
  WakeUpQueue:
    Type: AWS::SQS::Queue
    Properties:
      MessageRetentionPeriod: 1209600
      VisibilityTimeout: 90
      SqsManagedSseEnabled: true
  DeliverFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Delivers events to webhooks, chat and e-mail
      CodeUri: functions/deliver
      Timeout: 60 # below TURN_LIFETIME_MILLIS in destinations/wake_ups.py
      MemorySize: !If [IsLarge, 1769, 512]
      Environment:
        Variables:
          DELIVERY_QUEUE_URL: !Ref DeliveryQueue
          WAKE_UP_QUEUE_URL: !Ref WakeUpQueue
          DESTINATIONS_PATH: !Sub "/carrierhook/${AWS::StackName}/destinations"
          LOOPBACK_DESTINATIONS: !If [OnAws, refused, allowed]
      LoggingConfig:
        LogGroup: !Ref DeliverLogs
      Policies:
        - Statement:
            - Effect: Allow
              Action: [sqs:ReceiveMessage, sqs:ChangeMessageVisibility, sqs:DeleteMessage, sqs:GetQueueAttributes]
              Resource: [!GetAtt DeliveryQueue.Arn, !GetAtt WakeUpQueue.Arn]
            - Effect: Allow
              Action: sqs:SendMessage
              Resource: !GetAtt WakeUpQueue.Arn
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:BatchWriteItem]
              Resource: !GetAtt StateTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["deliveries#*"]
            - Effect: Allow # the cards give a device's name
              Action: [dynamodb:GetItem, dynamodb:BatchGetItem]
              Resource: !GetAtt StateTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["destinations", "cards#*"]
            - Effect: Allow
              Action: ssm:GetParameter
              Resource: !Sub "arn:${AWS::Partition}:ssm:${AWS::Region}:${AWS::AccountId}:parameter/carrierhook/${AWS::StackName}/destinations/*"
            - Effect: Allow
              Action: [sns:Publish, sns:ListSubscriptionsByTopic]
              Resource: !Sub "arn:${AWS::Partition}:sns:${AWS::Region}:${AWS::AccountId}:${AWS::StackName}-destination-*"
  DeliverLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays
  DeliveryMapping:
    Type: AWS::Lambda::EventSourceMapping
    Properties:
      FunctionName: !Ref DeliverFunction
      EventSourceArn: !GetAtt DeliveryQueue.Arn
      BatchSize: 10
      FunctionResponseTypes: [ReportBatchItemFailures]
      ScalingConfig:
        MaximumConcurrency: !If [IsLarge, 50, 2]
  WakeUpMapping:
    Type: AWS::Lambda::EventSourceMapping
    Properties:
      FunctionName: !Ref DeliverFunction
      EventSourceArn: !GetAtt WakeUpQueue.Arn
      BatchSize: 10
      FunctionResponseTypes: [ReportBatchItemFailures]
      ScalingConfig:
        MaximumConcurrency: !If [IsLarge, 20, 2] # all that slow and dead endpoints can ever hold

  # The carriers' API credentials, and the ThingSpace tokens that functions share.
  CarrierApiSecret:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: Delete
    UpdateReplacePolicy: Retain
    Properties:
      Description: The logins for the carriers' APIs, set by `carrierhook configure`
      SecretString: '{"format": 1}'

  SessionSecret:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: Delete
    UpdateReplacePolicy: Retain
    Properties:
      Description: The current ThingSpace bearer and session tokens
      SecretString: '{"format": 1}'

  # What it takes to log in at a carrier.
  CallCarriersPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: secretsmanager:GetSecretValue
            Resource: !GetAtt CarrierApiSecret.Id
          - Effect: Allow
            Action: [secretsmanager:GetSecretValue, secretsmanager:PutSecretValue]
            Resource: !GetAtt SessionSecret.Id
          - Effect: Allow
            Action: [dynamodb:GetItem, dynamodb:PutItem]
            Resource: !GetAtt StateTable.Arn
            Condition:
              ForAllValues:StringLike:
                dynamodb:LeadingKeys: ["thingspace"]

  # Scheduled work. The next run is the retry.
  RefreshSessionFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Keeps the ThingSpace session alive
      CodeUri: functions/refresh_session
      Timeout: 300
      EventInvokeConfig: {MaximumRetryAttempts: 0}
      LoggingConfig:
        LogGroup: !Ref RefreshSessionLogs
      Policies:
        - !Ref CallCarriersPolicy
      Events:
        Often:
          Type: ScheduleV2
          Properties:
            Name: !Sub "${AWS::StackName}-session"
            ScheduleExpression: rate(10 minutes)
  RefreshSessionLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  SyncDevicesFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Syncs the carriers' device lists, and asks for usage
      CodeUri: functions/sync_devices
      Timeout: 840
      EventInvokeConfig: {MaximumRetryAttempts: 0}
      Environment:
        Variables:
          API_URL: !Sub "https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/v1"
      LoggingConfig:
        LogGroup: !Ref SyncDevicesLogs
      Policies:
        - !Ref WriteMessagesPolicy
        - !Ref CallCarriersPolicy
        - !Ref FileCardsPolicy
        - Statement:
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:BatchWriteItem]
              Resource: !GetAtt StateTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["inventory#*", "jobs", "usage#*"]
      Events:
        Start:
          Type: ScheduleV2
          Properties:
            Name: !Sub "${AWS::StackName}-sync"
            ScheduleExpression: !Ref SyncSchedule
            Input: '{}'
        Resume:
          Type: ScheduleV2
          Properties:
            Name: !Sub "${AWS::StackName}-resume"
            ScheduleExpression: rate(15 minutes)
            Input: '{"resume": true}'
  SyncDevicesLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  RecoverMissedFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Fetches what the carriers could not deliver
      CodeUri: functions/recover_missed
      Timeout: 840
      EventInvokeConfig: {MaximumRetryAttempts: 0}
      Environment:
        Variables:
          API_URL: !Sub "https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/v1"
      LoggingConfig:
        LogGroup: !Ref RecoverMissedLogs
      Policies:
        - !Ref WriteMessagesPolicy
        - !Ref CallCarriersPolicy
        - Statement:
            - Effect: Allow
              Action: secretsmanager:GetSecretValue
              Resource: !GetAtt SigfoxSecret.Id
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:PutItem, dynamodb:BatchWriteItem]
              Resource: !GetAtt StateTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["jobs"]
            - Effect: Allow
              Action: [dynamodb:Query]
              Resource: !GetAtt StateTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["profiles"]
      Events:
        Often:
          Type: ScheduleV2
          Properties:
            Name: !Sub "${AWS::StackName}-recover"
            ScheduleExpression: rate(15 minutes)
  RecoverMissedLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  WatchFunction:
    Type: AWS::Serverless::Function
    Properties:
      Description: Reports the watched devices that have gone quiet
      CodeUri: functions/watch
      Timeout: 840
      EventInvokeConfig: {MaximumRetryAttempts: 0}
      Environment:
        Variables:
          COMMAND_QUEUE_URL: !Ref CommandQueue
          MESSAGES_STREAM: !If [OnAws, !GetAtt MessagesTable.StreamArn, ""] # the emulator has one shard, and refuses the call
          LANES_PER_SHARD: !If [IsLarge, "4", "1"] # TrackMapping's ParallelizationFactor
      LoggingConfig:
        LogGroup: !Ref WatchLogs
      Policies:
        - !Ref WriteMessagesPolicy
        - !Ref ProbePolicy
        - Statement:
            - Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query]
              Resource: !GetAtt StateTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["watching#*", "cards#*", "fleet#*", "caps#*", "usage#*"]
            - Effect: Allow # to open or close an incident, on its device's card and in the list
              Action: [dynamodb:BatchWriteItem, dynamodb:PartiQLInsert, dynamodb:PartiQLUpdate, dynamodb:PutItem, dynamodb:UpdateItem]
              Resource: !GetAtt StateTable.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: ["watching#incidents#*", "watching#open#*", "watching#sweep", "watching#undecided#*", "caps#judged", "cards#*", "fleet#*"]
            - Effect: Allow # to wake the command function, when a cap has work for it
              Action: sqs:SendMessage
              Resource: !GetAtt CommandQueue.Arn
            - Effect: Allow
              Action: s3:GetObject
              Resource: !Sub "${BodiesBucket.Arn}/watching/*"
            - Effect: Allow
              Action: s3:ListBucket # so that a missing object is no AccessDenied
              Resource: !GetAtt BodiesBucket.Arn
      Events:
        Often:
          Type: ScheduleV2
          Properties:
            Name: !Sub "${AWS::StackName}-watch"
            ScheduleExpression: rate(5 minutes)
  WatchLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  # Seeing trouble. docs/runbook.md has an entry for each alarm.
  AlarmTopic:
    Type: AWS::SNS::Topic
  AlarmEmailSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasAlarmEmail
    Properties:
      TopicArn: !Ref AlarmTopic
      Protocol: email
      Endpoint: !Ref AlarmEmail
  ServerErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Callbacks were answered with 5xx and may be lost. See "ServerErrors" in docs/runbook.md.
      Namespace: AWS/ApiGateway
      MetricName: 5XXError
      Dimensions: [{Name: ApiName, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  RefusedByGatewayAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: OnAws
    Properties:
      AlarmDescription: API Gateway turned requests away by itself. See "RefusedByGateway" in docs/runbook.md.
      Metrics:
        - {Id: total, Expression: "FILL(refused, 0) - FILL(carriers, 0) - FILL(others, 0)"}
        - Id: refused
          ReturnData: false
          MetricStat:
            Period: 300
            Stat: Sum
            Metric:
              Namespace: AWS/ApiGateway
              MetricName: 4XXError
              Dimensions: [{Name: ApiName, Value: !Ref "AWS::StackName"}]
        - Id: carriers
          ReturnData: false
          MetricStat:
            Period: 300
            Stat: Sum
            Metric:
              Namespace: carrierhook
              MetricName: RefusedFromCarrier
              Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]
        - Id: others
          ReturnData: false
          MetricStat:
            Period: 300
            Stat: Sum
            Metric:
              Namespace: carrierhook
              MetricName: RefusedFromOthers
              Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  ReceiversThrottledAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: OnAws
    Properties:
      AlarmDescription: Lambda had no room for a receiver, so callbacks may be lost. See "ReceiversThrottled" in docs/runbook.md.
      Metrics:
        - {Id: total, Expression: "SUM([connectivity, location, firmware, sigfox])"}
        - Id: connectivity
          ReturnData: false
          MetricStat:
            Period: 60
            Stat: Sum
            Metric:
              Namespace: AWS/Lambda
              MetricName: Throttles
              Dimensions: [{Name: FunctionName, Value: !Ref ConnectivityFunction}]
        - Id: location
          ReturnData: false
          MetricStat:
            Period: 60
            Stat: Sum
            Metric:
              Namespace: AWS/Lambda
              MetricName: Throttles
              Dimensions: [{Name: FunctionName, Value: !Ref LocationFunction}]
        - Id: firmware
          ReturnData: false
          MetricStat:
            Period: 60
            Stat: Sum
            Metric:
              Namespace: AWS/Lambda
              MetricName: Throttles
              Dimensions: [{Name: FunctionName, Value: !Ref FirmwareFunction}]
        - Id: sigfox
          ReturnData: false
          MetricStat:
            Period: 60
            Stat: Sum
            Metric:
              Namespace: AWS/Lambda
              MetricName: Throttles
              Dimensions: [{Name: FunctionName, Value: !Ref SigfoxFunction}]
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  RefusedFromCarrierAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Callbacks from a carrier's own address were refused. See "RefusedFromCarrier" in docs/runbook.md.
      Namespace: carrierhook
      MetricName: RefusedFromCarrier
      Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  UnreadableAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Callbacks were stored but could not be read. See "Unreadable" in docs/runbook.md.
      Namespace: carrierhook
      MetricName: Unreadable
      Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  SpoolAgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Spooled messages are not reaching the table. See "SpoolAge" in docs/runbook.md.
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !GetAtt SpoolQueue.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 600
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  # SQS leaves a message out of the age once it has been received three times, so a drain that keeps failing has none.
  SpoolStuckAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: OnAws
    Properties:
      AlarmDescription: The spool has held messages for 15 minutes. See "SpoolStuck" in docs/runbook.md.
      Metrics:
        - {Id: waiting, Expression: "FILL(visible, 0) + FILL(inflight, 0)"}
        - Id: visible
          ReturnData: false
          MetricStat:
            Period: 300
            Stat: Maximum
            Metric:
              Namespace: AWS/SQS
              MetricName: ApproximateNumberOfMessagesVisible
              Dimensions: [{Name: QueueName, Value: !GetAtt SpoolQueue.QueueName}]
        - Id: inflight
          ReturnData: false
          MetricStat:
            Period: 300
            Stat: Maximum
            Metric:
              Namespace: AWS/SQS
              MetricName: ApproximateNumberOfMessagesNotVisible
              Dimensions: [{Name: QueueName, Value: !GetAtt SpoolQueue.QueueName}]
      EvaluationPeriods: 3
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  PublishAgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Events are more than five minutes late. See "PublishAge" in docs/runbook.md.
      Namespace: AWS/Lambda
      MetricName: IteratorAge
      Dimensions: [{Name: FunctionName, Value: !Ref PublishFunction}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 300000
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  TrackAgeAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Device records are more than half an hour late. See "TrackAge" in docs/runbook.md.
      Namespace: AWS/Lambda
      MetricName: IteratorAge
      Dimensions: [{Name: FunctionName, Value: !Ref TrackFunction}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 1800000
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  # A reader that does not run reports no age. These two keep the last period in which anything happened,
  # so that one unread message is enough, and a quiet fleet raises nothing.
  PublishStoppedAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: OnAws
    Properties:
      AlarmDescription: Messages were stored, but the publisher does not run. See "PublishStopped" in docs/runbook.md.
      Metrics:
        - {Id: stopped, Expression: "FILL(IF(written + ran > 0, ran == 0), REPEAT)"}
        - {Id: written, Expression: "FILL(single, 0) + FILL(bulk, 0)", ReturnData: false}
        - {Id: ran, Expression: "FILL(runs, 0)", ReturnData: false}
        - Id: single
          ReturnData: false
          MetricStat:
            Period: 300
            Stat: SampleCount
            Metric:
              Namespace: AWS/DynamoDB
              MetricName: SuccessfulRequestLatency
              Dimensions: [{Name: TableName, Value: !Ref MessagesTable}, {Name: Operation, Value: PutItem}]
        - Id: bulk
          ReturnData: false
          MetricStat:
            Period: 300
            Stat: SampleCount
            Metric:
              Namespace: AWS/DynamoDB
              MetricName: SuccessfulRequestLatency
              Dimensions: [{Name: TableName, Value: !Ref MessagesTable}, {Name: Operation, Value: TransactWriteItems}]
        - Id: runs
          ReturnData: false
          MetricStat:
            Period: 300
            Stat: Sum
            Metric:
              Namespace: AWS/Lambda
              MetricName: Invocations
              Dimensions: [{Name: FunctionName, Value: !Ref PublishFunction}]
      EvaluationPeriods: 4
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  TrackStoppedAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: OnAws
    Properties:
      AlarmDescription: Messages were stored, but the tracker does not run. See "TrackStopped" in docs/runbook.md.
      Metrics:
        - {Id: stopped, Expression: "FILL(IF(written + ran > 0, ran == 0), REPEAT)"}
        - {Id: written, Expression: "FILL(single, 0) + FILL(bulk, 0)", ReturnData: false}
        - {Id: ran, Expression: "FILL(runs, 0)", ReturnData: false}
        - Id: single
          ReturnData: false
          MetricStat:
            Period: 300
            Stat: SampleCount
            Metric:
              Namespace: AWS/DynamoDB
              MetricName: SuccessfulRequestLatency
              Dimensions: [{Name: TableName, Value: !Ref MessagesTable}, {Name: Operation, Value: PutItem}]
        - Id: bulk
          ReturnData: false
          MetricStat:
            Period: 300
            Stat: SampleCount
            Metric:
              Namespace: AWS/DynamoDB
              MetricName: SuccessfulRequestLatency
              Dimensions: [{Name: TableName, Value: !Ref MessagesTable}, {Name: Operation, Value: TransactWriteItems}]
        - Id: runs
          ReturnData: false
          MetricStat:
            Period: 300
            Stat: Sum
            Metric:
              Namespace: AWS/Lambda
              MetricName: Invocations
              Dimensions: [{Name: FunctionName, Value: !Ref TrackFunction}]
      EvaluationPeriods: 4
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  FailuresUndeliveredAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: OnAws
    Properties:
      AlarmDescription: Lambda could not write a given-up batch to the failures bucket. See "FailuresUndelivered" in docs/runbook.md.
      Metrics:
        - {Id: total, Expression: "SUM([publish, track])"}
        - Id: publish
          ReturnData: false
          MetricStat:
            Period: 300
            Stat: Sum
            Metric:
              Namespace: AWS/Lambda
              MetricName: DestinationDeliveryFailures
              Dimensions: [{Name: FunctionName, Value: !Ref PublishFunction}]
        - Id: track
          ReturnData: false
          MetricStat:
            Period: 300
            Stat: Sum
            Metric:
              Namespace: AWS/Lambda
              MetricName: DestinationDeliveryFailures
              Dimensions: [{Name: FunctionName, Value: !Ref TrackFunction}]
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  StreamFailuresAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A message could not be published or tracked. See "StreamFailures" in docs/runbook.md.
      Namespace: carrierhook
      MetricName: StreamFailures
      Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  PublishCrashesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The publisher crashed or timed out. See "PublishCrashes" in docs/runbook.md.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref PublishFunction}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  TrackCrashesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The tracker crashed or timed out. See "TrackCrashes" in docs/runbook.md.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref TrackFunction}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  LoginsStoppedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: ThingSpace logins are stopped. See "LoginsStopped" in docs/runbook.md.
      Namespace: carrierhook
      MetricName: LoginsStopped
      Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 900
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  SyncFailedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The device sync or the usage sync failed. See "SyncFailed" in docs/runbook.md.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref SyncDevicesFunction}]
      Statistic: Sum
      Period: 900
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  RecoveryFailedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Missed messages could not be fetched. See "RecoveryFailed" in docs/runbook.md.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref RecoverMissedFunction}]
      Statistic: Sum
      Period: 1800
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  CommandsFailingAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The function that runs commands fails. See "CommandsFailing" in docs/runbook.md.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref RunCommandsFunction}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  # A function that is throttled or cut off from its queue reports no error.
  CommandsStoppedAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: OnAws
    Properties:
      AlarmDescription: Commands wait, but their function does not run. See "CommandsStopped" in docs/runbook.md.
      Metrics:
        - {Id: stopped, Expression: "IF(FILL(runs, 0) == 0, FILL(visible, 0) + FILL(inflight, 0), 0)"}
        - Id: visible
          ReturnData: false
          MetricStat:
            Period: 300
            Stat: Maximum
            Metric:
              Namespace: AWS/SQS
              MetricName: ApproximateNumberOfMessagesVisible
              Dimensions: [{Name: QueueName, Value: !GetAtt CommandQueue.QueueName}]
        - Id: inflight
          ReturnData: false
          MetricStat:
            Period: 300
            Stat: Maximum
            Metric:
              Namespace: AWS/SQS
              MetricName: ApproximateNumberOfMessagesNotVisible
              Dimensions: [{Name: QueueName, Value: !GetAtt CommandQueue.QueueName}]
        - Id: runs
          ReturnData: false
          MetricStat:
            Period: 300
            Stat: Sum
            Metric:
              Namespace: AWS/Lambda
              MetricName: Invocations
              Dimensions: [{Name: FunctionName, Value: !Ref RunCommandsFunction}]
      EvaluationPeriods: 4
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  CommandsUnknownAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A command ended without a known outcome. See "CommandsUnknown" in docs/runbook.md.
      Namespace: carrierhook
      MetricName: CommandsUnknown
      Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  WatchFailedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Silent devices are not being reported. See "WatchFailed" in docs/runbook.md.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref WatchFunction}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 3
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  DeliveriesGivenUpAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Events for a destination were given up. See "DeliveriesGivenUp" in docs/runbook.md.
      Namespace: carrierhook
      MetricName: DeliveriesGivenUp
      Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  DeliveriesFailingAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The function that delivers events keeps failing. See "DeliveriesFailing" in docs/runbook.md.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref DeliverFunction}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 3
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  # Hidden messages are normal while the function runs, which a wake-up makes it do at least every ten minutes.
  DeliveriesStuckAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: OnAws
    Properties:
      AlarmDescription: Deliveries have waited in a queue for 20 minutes. See "DeliveriesStuck" in docs/runbook.md.
      Metrics:
        - Id: stuck
          Expression: "FILL(fresh, 0) + FILL(due, 0) + IF(FILL(runs, 0) > 0, 0, FILL(taken, 0) + FILL(resting, 0))"
        - Id: fresh
          ReturnData: false
          MetricStat:
            Period: 300
            Stat: Minimum
            Metric:
              Namespace: AWS/SQS
              MetricName: ApproximateNumberOfMessagesVisible
              Dimensions: [{Name: QueueName, Value: !GetAtt DeliveryQueue.QueueName}]
        - Id: due
          ReturnData: false
          MetricStat:
            Period: 300
            Stat: Minimum
            Metric:
              Namespace: AWS/SQS
              MetricName: ApproximateNumberOfMessagesVisible
              Dimensions: [{Name: QueueName, Value: !GetAtt WakeUpQueue.QueueName}]
        - Id: taken
          ReturnData: false
          MetricStat:
            Period: 300
            Stat: Maximum
            Metric:
              Namespace: AWS/SQS
              MetricName: ApproximateNumberOfMessagesNotVisible
              Dimensions: [{Name: QueueName, Value: !GetAtt DeliveryQueue.QueueName}]
        - Id: resting
          ReturnData: false
          MetricStat:
            Period: 300
            Stat: Maximum
            Metric:
              Namespace: AWS/SQS
              MetricName: ApproximateNumberOfMessagesNotVisible
              Dimensions: [{Name: QueueName, Value: !GetAtt WakeUpQueue.QueueName}]
        - Id: runs
          ReturnData: false
          MetricStat:
            Period: 300
            Stat: Sum
            Metric:
              Namespace: AWS/Lambda
              MetricName: Invocations
              Dimensions: [{Name: FunctionName, Value: !Ref DeliverFunction}]
      EvaluationPeriods: 4
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  DeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A downlink request or location report was given up. See "DeadLetters" in docs/runbook.md.
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt DeadLetterQueue.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]
  Dashboard:
    Type: AWS::CloudWatch::Dashboard
    Properties:
      DashboardName: !Sub "${AWS::StackName}-${AWS::Region}"
      DashboardBody: !Sub |
        {"widgets": [
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Callbacks", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
              ["AWS/ApiGateway", "Count", "ApiName", "${AWS::StackName}"],
              ["AWS/ApiGateway", "4XXError", "ApiName", "${AWS::StackName}"],
              ["AWS/ApiGateway", "5XXError", "ApiName", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Time to answer (ms)", "region": "${AWS::Region}", "stat": "p99", "metrics": [
              ["AWS/ApiGateway", "Latency", "ApiName", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Refused, unreadable, failed", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
              ["carrierhook", "RefusedFromCarrier", "Stack", "${AWS::StackName}"],
              ["carrierhook", "RefusedFromOthers", "Stack", "${AWS::StackName}"],
              ["carrierhook", "Unreadable", "Stack", "${AWS::StackName}"],
              ["carrierhook", "StreamFailures", "Stack", "${AWS::StackName}"],
              ["carrierhook", "LoginsStopped", "Stack", "${AWS::StackName}"],
              ["carrierhook", "CommandsUnknown", "Stack", "${AWS::StackName}"],
              ["AWS/Lambda", "DestinationDeliveryFailures", "FunctionName", "${PublishFunction}"],
              ["AWS/Lambda", "DestinationDeliveryFailures", "FunctionName", "${TrackFunction}"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Receivers: errors and throttles", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
              ["AWS/Lambda", "Errors", "FunctionName", "${ConnectivityFunction}"],
              ["AWS/Lambda", "Errors", "FunctionName", "${LocationFunction}"],
              ["AWS/Lambda", "Errors", "FunctionName", "${FirmwareFunction}"],
              ["AWS/Lambda", "Errors", "FunctionName", "${SigfoxFunction}"],
              ["AWS/Lambda", "Throttles", "FunctionName", "${ConnectivityFunction}"],
              ["AWS/Lambda", "Throttles", "FunctionName", "${LocationFunction}"],
              ["AWS/Lambda", "Throttles", "FunctionName", "${FirmwareFunction}"],
              ["AWS/Lambda", "Throttles", "FunctionName", "${SigfoxFunction}"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Other functions: errors", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
              ["AWS/Lambda", "Errors", "FunctionName", "${DrainSpoolFunction}"],
              ["AWS/Lambda", "Errors", "FunctionName", "${PublishFunction}"],
              ["AWS/Lambda", "Errors", "FunctionName", "${TrackFunction}"],
              ["AWS/Lambda", "Errors", "FunctionName", "${QueueDownlinkFunction}"],
              ["AWS/Lambda", "Errors", "FunctionName", "${FetchLocationReportFunction}"],
              ["AWS/Lambda", "Errors", "FunctionName", "${RunCommandsFunction}"],
              ["AWS/Lambda", "Errors", "FunctionName", "${RefreshSessionFunction}"],
              ["AWS/Lambda", "Errors", "FunctionName", "${SyncDevicesFunction}"],
              ["AWS/Lambda", "Errors", "FunctionName", "${RecoverMissedFunction}"],
              ["AWS/Lambda", "Errors", "FunctionName", "${WatchFunction}"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Stream age (ms)", "region": "${AWS::Region}", "stat": "Maximum", "metrics": [
              ["AWS/Lambda", "IteratorAge", "FunctionName", "${PublishFunction}"],
              ["AWS/Lambda", "IteratorAge", "FunctionName", "${TrackFunction}"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Writes, and runs of the readers", "region": "${AWS::Region}", "stat": "SampleCount", "metrics": [
              ["AWS/DynamoDB", "SuccessfulRequestLatency", "TableName", "${MessagesTable}", "Operation", "PutItem"],
              ["AWS/DynamoDB", "SuccessfulRequestLatency", "TableName", "${MessagesTable}", "Operation", "TransactWriteItems"],
              ["AWS/Lambda", "Invocations", "FunctionName", "${PublishFunction}"],
              ["AWS/Lambda", "Invocations", "FunctionName", "${TrackFunction}"],
              ["AWS/Lambda", "Invocations", "FunctionName", "${RunCommandsFunction}"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Spool, commands and dead letters", "region": "${AWS::Region}", "stat": "Maximum", "metrics": [
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${SpoolQueue.QueueName}"],
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${CommandQueue.QueueName}"],
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${DeadLetterQueue.QueueName}"],
              ["AWS/SQS", "ApproximateNumberOfMessagesNotVisible", "QueueName", "${SpoolQueue.QueueName}"],
              ["AWS/SQS", "ApproximateNumberOfMessagesNotVisible", "QueueName", "${CommandQueue.QueueName}"]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Deliveries", "region": "${AWS::Region}", "stat": "Maximum", "metrics": [
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${DeliveryQueue.QueueName}"],
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${WakeUpQueue.QueueName}"],
              ["AWS/SQS", "ApproximateNumberOfMessagesNotVisible", "QueueName", "${DeliveryQueue.QueueName}"],
              ["AWS/SQS", "ApproximateNumberOfMessagesNotVisible", "QueueName", "${WakeUpQueue.QueueName}"],
              ["AWS/Lambda", "Invocations", "FunctionName", "${DeliverFunction}", {"stat": "Sum"}],
              ["AWS/Lambda", "Errors", "FunctionName", "${DeliverFunction}", {"stat": "Sum"}],
              ["carrierhook", "DeliveriesGivenUp", "Stack", "${AWS::StackName}", {"stat": "Sum"}]]}},
          {"type": "metric", "width": 8, "height": 6, "properties": {
            "title": "Spool age (s)", "region": "${AWS::Region}", "stat": "Maximum", "metrics": [
              ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${SpoolQueue.QueueName}"]]}}
        ]}

Outputs:
  ApiUrl:
    Description: The base of every callback URL
    Value: !Sub "https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/v1"
  EventBusName:
    Description: The bus on which to put your rules
    Value: !Ref EventBus
  EventBusArn:
    Value: !GetAtt EventBus.Arn
  AlarmTopicArn:
    Value: !Ref AlarmTopic
  # The CLI finds the stack's parts by these.
  MessagesTable:
    Value: !Ref MessagesTable
  StateTable:
    Value: !Ref StateTable
  BodiesBucket:
    Value: !Ref BodiesBucket
  FailuresBucket:
    Value: !Ref FailuresBucket
  SpoolUrl:
    Value: !Ref SpoolQueue
  CommandQueueUrl:
    Value: !Ref CommandQueue
  DeliveryQueueUrl:
    Value: !Ref DeliveryQueue
  WakeUpQueueUrl:
    Value: !Ref WakeUpQueue
  DeliverFunction:
    Value: !Ref DeliverFunction
  DestinationsPath:
    Value: !Sub "/carrierhook/${AWS::StackName}/destinations"
  LoopbackDestinations:
    Value: !If [OnAws, refused, allowed]
  DeadLettersUrl:
    Value: !Ref DeadLetterQueue
  ThingSpaceSecret:
    Value: !Ref ThingSpaceSecret
  LocationSecret:
    Value: !Ref LocationSecret
  SigfoxSecret:
    Value: !Ref SigfoxSecret
  CarrierApiSecret:
    Value: !Ref CarrierApiSecret
  SessionSecret:
    Value: !Ref SessionSecret
  SyncFunction:
    Value: !Ref SyncDevicesFunction
  RecoverFunction:
    Value: !Ref RecoverMissedFunction
  WatchFunction:
    Value: !Ref WatchFunction
  PublishFunction:
    Value: !Ref PublishFunction
  TrackFunction:
    Value: !Ref TrackFunction
  AccessLogGroup:
    Condition: HasAccessLog
    Value: !Ref AccessLogs
  ReceiverLogGroups:
    Value: !Sub "${ConnectivityLogs},${LocationLogs},${FirmwareLogs},${SigfoxLogs}"
